"""Playing a whole history, drawn from a seed or written down, to its outcome."""

from typing import NamedTuple

from tests.proof import chance
from tests.proof.ending import end
from tests.proof.history import Broken, History
from tests.proof.judge.facts import Complaint
from tests.proof.settings import Settings


class Trial(NamedTuple):
    settings: Settings
    steps: tuple[str, ...]  # without those of the ending
    outcome: str  # as `end` gives it, or "broken"
    complaint: Complaint | None = None
    ending: tuple[str, ...] = ()  # as far as it went before the complaint

    def __str__(self):
        """As `replay` takes it."""
        return "; ".join([str(self.settings), *self.steps])


def parse(text):
    lines = [line.strip() for line in text.replace("\n", ";").split(";") if line.strip()]
    if lines and lines[0].split()[0] == "world":
        return Settings.parse(lines[0]), lines[1:]
    return Settings(), lines


def replay(program, settings, steps, ignored=(), tell=None):
    return _play(program, settings, lambda history: steps, ignored, tell)


def draw(program, seed, ignored=(), tell=None, **options):
    """`options` are those of `chance.steps_for`."""

    def steps(history):
        return chance.steps_for(seed, history, **options)

    return _play(program, chance.settings_for(seed), steps, ignored, tell)


def _play(program, settings, steps_for, ignored, tell):
    taken, history = [], None
    try:
        history = History.begin(program, settings, ignored, tell)
        for step in steps_for(history):
            taken.append(step)
            history.take(step)
        if tell:
            tell("-- the ending --")
        outcome = end(history)
    except Broken as error:
        ending = history.steps[len(taken) :] if history else ()
        return Trial(settings, tuple(taken), "broken", error.complaint, tuple(ending))
    return Trial(settings, tuple(taken), outcome)
