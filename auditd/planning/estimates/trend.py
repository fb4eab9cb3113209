"""Whether a store's silent faults come at a steady rate, in clumps, or faster than they did."""

import math
from bisect import bisect_left
from itertools import accumulate, pairwise
from statistics import median
from typing import NamedTuple

from auditd.units import TB, YEAR
from policy.planner.incidents import Incident

# Twice the log of the odds by which a rise must beat a steady rate: about one in 100,000.
_TURNED_BAD = 20.0
_A_HABIT = 3  # bursts on one disk
_CLUMPED = 2.0  # a steady rate passes this dispersion less than once in twenty
_SPELLS = 8  # into which a rise is cut, to see whether it is steady


class Trend(NamedTuple):
    faults: int
    tb_years: float
    worse_since: float | None  # if the rate has clearly risen; only what came later is counted
    dispersion: float  # how much more the faults clump than a steady rate would


def silent_trend(found: list[Incident], reads: list[tuple[float, float]]) -> Trend:
    """`reads` are times and byte-seconds, in order.

    A burst's files count towards the share that bursts hit, and not here.
    """
    counts = [0 if incident.burst else incident.faults for incident in found]
    times = [at for at, _ in reads]
    before = [0.0, *accumulate(byte_seconds / TB / YEAR for _, byte_seconds in reads)]
    events, tb_years = sum(counts), max(before[-1], 0.0)
    best: tuple[int, float, float | None] = (events, tb_years, None)
    found_at, found_before = [i.detected_at for i in found], [0, *accumulate(counts)]

    # Where bursts are a habit, a few in a row look like a rise, so evidence counts in bursts.
    bursts = [incident.faults for incident in found if incident.burst]
    usual_clump = median(bursts) if len(bursts) >= _A_HABIT else 1.0

    def clumping(since: float, rate: float) -> float:
        """Pearson's dispersion from then on: about 1 for a steady rate, more for missed bursts."""
        edges = [since + (times[-1] - since) * n / _SPELLS for n in range(_SPELLS)] + [math.inf]
        misfit = 0.0
        for begin, end in pairwise(edges):
            seen = found_before[bisect_left(found_at, end)]
            seen -= found_before[bisect_left(found_at, begin)]
            due = rate * max(before[bisect_left(times, end)] - before[bisect_left(times, begin)], 0)
            misfit += (seen - due) ** 2 / (due + 1)
        return misfit / (_SPELLS - 1)

    odds, earlier, last_at = _TURNED_BAD, 0, None
    for incident, count in zip(found, counts, strict=True):
        old = before[bisect_left(times, incident.detected_at)]
        later, new = events - earlier, tb_years - old
        if incident.detected_at != last_at and old > 0 and new > 0 and later * old > earlier * new:
            split = 2 * (_fit(earlier, old) + _fit(later, new) - _fit(events, tb_years))
            split /= max(clumping(incident.detected_at, later / new), usual_clump)
            if split > odds:
                odds, best = split, (later, new, incident.detected_at)
        earlier, last_at = earlier + count, incident.detected_at
    events, tb_years, since = best
    clumps = clumping(since or times[0], events / tb_years) if tb_years else 1.0
    return Trend(*best, clumps if clumps > _CLUMPED else 1.0)


def _fit(events: int, exposure: float) -> float:
    return events * math.log(events / exposure) if events else 0.0
