"""Histories that once failed, with commands or settings that release 0.1.0 lacks."""

LIVING_CASES = {
    "a purge that an agent cannot carry out": (
        "world stores=a,b:agent,c:bucket; auditd purge p --reason asked --yes"
    ),
    "a stray that changes before it is accepted": (
        "world closed=b; add b p/v; auditd inventory; append b p/v"
    ),
    "a disk on the shelf that is lost": (
        "world removable=b; new_disk b nothing; add a p/u; auditd run --once"
    ),
}
