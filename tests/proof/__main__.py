"""Plays histories on the real engine, and has each judged. Exit 1 if a promise is broken.

python -m tests.proof histories --first 0 --count 50000 --jobs 2
python -m tests.proof small-worlds --steps 4 --jobs 2
python -m tests.proof replay --seed 7
python -m tests.proof replay "world copies=2; rot a p/x; auditd run --once"
"""

import argparse
import gc
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context

from tests.proof import chance, trial
from tests.proof.program import simulated
from tests.proof.settings import Settings
from tests.proof.shrinking import shrink
from tests.proof.small_worlds import ALPHABET, Search

_SEEDS_IN_A_TASK = 10
_here = {}  # this process's program and search. A forked worker takes them over


def _play_seeds(options, seeds):
    counts, failed, began = Counter(), [], time.process_time()
    for seed in seeds:
        played = trial.draw(_here["program"], seed, options.ignore, **_drawing(options))
        counts.update({"histories": 1, "steps": len(played.steps), played.outcome: 1})
        if played.complaint:
            failed.append((f"seed {seed}", played))
    return counts, failed, time.process_time() - began


def _search_from(options, letter):
    search, began = _here["search"], time.process_time()
    search.counts.clear()
    failed = [("small world", each) for each in search.failures(options.steps, [letter])]
    failed.sort(key=lambda failure: len(failure[1].steps))
    return search.counts.copy(), failed, time.process_time() - began


def _drawing(options):
    return {"events": options.events, "themes": options.theme}


def _begin_worker():
    """Files that the program makes must not meet those of another worker."""
    _here["program"].move_to_own_folder()


def _gather(options, work, tasks):
    """Prints failures as they come, and then the sums. Gives the counts and the seconds of CPU."""
    counts, rules, cpu_seconds, shown = Counter(), Counter(), 0.0, set()
    with ExitStack() as stack:
        each = map
        if options.jobs > 1:
            pool = ProcessPoolExecutor(options.jobs, get_context("fork"), _begin_worker)
            stack.callback(pool.shutdown, cancel_futures=True)
            each = pool.map
        for more, failed, seconds in each(partial(work, options), tasks):
            counts, cpu_seconds = counts + more, cpu_seconds + seconds
            for name, played in failed:
                rules[played.complaint.rule] += 1
                if rules[played.complaint.rule] <= options.show:
                    _show(options, name, played, shown)
            if rules and options.stop:
                break
    print(", ".join(f"{number:,} {what}" for what, number in counts.most_common()))
    if rules:
        print("Broken:", ", ".join(f"{rule} {number:,}" for rule, number in rules.most_common()))
    return counts, cpu_seconds


def _show(options, name, played, shown):
    if not options.no_shrink:
        played = shrink(_here["program"], played, options.ignore)
    if str(played) not in shown:
        shown.add(str(played))
        print(f"{name}: {played.complaint.rule}: {played.complaint.text}")
        print(f'    "{played}"', flush=True)
        if played.ending:
            print("    and in its ending:", "; ".join(played.ending), flush=True)


def histories(options):
    seeds = range(options.first, options.first + options.count)
    tasks = [seeds[at : at + _SEEDS_IN_A_TASK] for at in range(0, len(seeds), _SEEDS_IN_A_TASK)]
    counts, cpu_seconds = _gather(options, _play_seeds, tasks)
    print(f"{cpu_seconds / max(counts['histories'], 1):.3f} s of CPU for each history")
    return counts["broken"]


def small_worlds(options):
    settings = Settings.parse(f"world {options.world}")
    alphabet = (*ALPHABET, *options.letter)
    _here["search"] = Search(_here["program"], settings, alphabet, options.ignore)
    counts, cpu_seconds = _gather(options, _search_from, alphabet)
    sequences = sum(len(alphabet) ** length for length in range(options.steps + 1))
    print(f"{sequences:,} sequences of {len(alphabet)} letters, in {cpu_seconds:.0f} s of CPU")
    return counts["broken"]


def replay(options):
    program = _here["program"]
    if options.seed is None:
        played = trial.replay(program, *trial.parse(options.history), options.ignore, _tell)
    else:
        _tell(chance.settings_for(options.seed))
        played = trial.draw(program, options.seed, options.ignore, _tell, **_drawing(options))
    if played.complaint:
        _show(options, "Broken", played, set())
    else:
        print(f"No complaint. The outcome: {played.outcome}.")
    return bool(played.complaint)


def _tell(line):
    print(line, flush=True)


def _parser():
    parser = argparse.ArgumentParser(
        "python -m tests.proof",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(required=True)

    def command(function, text):
        made = commands.add_parser(function.__name__.replace("_", "-"), help=text)
        made.set_defaults(function=function)
        made.add_argument("--ignore", metavar="RULE,...", type=lambda s: s.split(","), default=[])
        made.add_argument("--no-shrink", action="store_true")
        return made

    many = command(histories, "random histories, by seed")
    many.add_argument("--first", type=int, default=0)
    many.add_argument("--count", type=int, default=100)
    small = command(small_worlds, "every short sequence")
    small.add_argument("--steps", type=int, default=4)
    small.add_argument("--world", default="", help='such as "copies=2 on_change=restore"')
    small.add_argument("--letter", action="append", default=[], help="add one to the alphabet")
    one = command(replay, "tell one history, with all that auditd prints")
    which = one.add_mutually_exclusive_group(required=True)
    which.add_argument("history", nargs="?", help="as a failure is printed")
    which.add_argument("--seed", type=int)
    for each in (many, small):
        each.add_argument("--jobs", type=int, default=1)
        each.add_argument("--show", type=int, default=1, help="failures to print for each rule")
        each.add_argument("--stop", action="store_true", help="at the first failure")
    for each in (many, one):
        each.add_argument("--events", type=int, default=chance.EVENTS, help="at most")
        each.add_argument("--theme", action="append", choices=chance.THEMES, help="only these")
    return parser


def main():
    options = _parser().parse_args()
    gc.set_threshold(50_000)
    with simulated() as _here["program"]:
        return 1 if options.function(options) else 0


if __name__ == "__main__":
    sys.exit(main())
