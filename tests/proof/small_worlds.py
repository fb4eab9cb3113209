"""Every sequence of up to N steps over two files and three stores, each with its ending.

A prefix is played once and copied. A state that was reached before, in as few steps, is dropped.
"""

import math
from collections import Counter

from tests.proof.ending import end
from tests.proof.history import Broken, History
from tests.proof.settings import Settings
from tests.proof.trial import Trial

# The files are p/x and p/y. A letter of several steps counts as one. Each letter more makes a
# search of four steps about half as long again.
ALPHABET = (
    "rot a p/x",
    "touch a p/x",
    "edit b p",
    "rename a p/x p/w",
    "add a p/x",
    "unplug a; auditd probe; wait 4d; auditd probe; wait 4d; auditd probe",
    "auditd inventory; auditd audit --all",
    "auditd run --once",
    "auditd inventory; auditd accept p --from a",
    "auditd retire p/x",
)


class Search:
    def __init__(self, program, settings=None, alphabet=ALPHABET, ignored=()):
        self.alphabet = alphabet
        self.root = History.begin(program, settings or Settings(), ignored)
        self.counts = Counter()
        # By state, the most with which it has been searched. The caller searches the root.
        self._steps_left = {self.root.fingerprint(): math.inf}

    def failures(self, depth, first_letters=None):
        """Of the sequences that start with one of these letters. None follows a broken promise."""
        yield from self._branch(self.root, depth, first_letters or self.alphabet)

    def _visit(self, history, steps_left):
        state = history.fingerprint()
        before = self._steps_left.get(state)
        if before is not None and before >= steps_left:
            return
        self._steps_left[state] = steps_left
        if before is None:
            self.counts["states"] += 1
            try:
                self.counts[end(history.copy())] += 1
            except Broken as error:
                yield self._broken(history, error)
        yield from self._branch(history, steps_left, self.alphabet)

    def _branch(self, history, steps_left, letters):
        children = []
        for letter in letters if steps_left else ():
            child = history.copy()
            self.counts["steps"] += 1
            try:
                for step in letter.split("; "):
                    child.take(step)
            except Broken as error:
                yield self._broken(child, error)
                continue
            if child.catalog == history.catalog and letter.startswith("auditd"):
                child.site.now = history.site.now  # a command that was refused takes no time
            children.append(child)
        for child in children:
            yield from self._visit(child, steps_left - 1)

    def _broken(self, history, error):
        self.counts["broken"] += 1
        return Trial(history.site.settings, tuple(history.steps), "broken", error.complaint)
