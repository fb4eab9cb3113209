"""Histories that release 0.1.0 gets wrong, each with the rule that it breaks there."""

_DIES = "auditd probe; wait 4d; auditd probe; wait 4d; auditd probe"

CASES = {
    "a new file at a path that was renamed": (
        "safe-unrecorded",
        "rename a p m; auditd inventory; auditd accept p --from a; add a p/x; auditd run --once",
    ),
    "a folder's accept of rot that is in conflict": (
        "rot-accepted",
        (
            "rot a p/x; auditd audit --all; new_disk d other; auditd init; auditd inventory; "
            "auditd accept p --from a"
        ),
    ),
    "a folder's accept of rot with a new date": (
        "rot-accepted",
        (
            "rot a p/x; auditd audit --all; touch a p/x; edit a p/y; auditd inventory; "
            "auditd accept p --from a"
        ),
    ),
    "a folder's accept of an emptied file": (
        "rot-accepted",
        "edit a p; empty a p/x; auditd inventory; auditd accept p --from a",
    ),
    "a conflict and a death": (
        "settled-unasked",
        f"add a q/u; begin_copy b q/u; auditd inventory; unplug a; {_DIES}; auditd run --once",
    ),
    "retiring the store with the only copies": (
        "last-copy",
        "world stores=a,b; new_disk b stray; auditd store replace b; auditd store retire a",
    ),
    "every file on a store overwritten": (
        "safe-mass",
        "world files=124 segments=10; rot a .; auditd audit --store a; auditd repair",
    ),
    "a clock ten years ahead": (
        "safe-unlisted",
        "clock +3650d; auditd run --once; clock right; wait 400d",
    ),
    "a move, and the death of its store": (
        "source-overlooked",
        (
            "rename a p/x p/w; auditd inventory; auditd accept p/x --from a; new_disk a nothing; "
            "auditd store replace a"
        ),
    ),
    "a catalog put back": (
        "undone",
        (
            "world stores=a,b,c:read_only on_change=restore; save_catalog; edit a p/x; "
            "auditd inventory; auditd accept p/x --from a; auditd repair; auditd catalog backup; "
            "put_catalog_back; auditd run --once"
        ),
    ),
    "the empty mount point of a dead read-only store": (
        "false-alarm",
        f"world stores=a,b,c:read_only; unplug c; {_DIES}; unmount c; auditd run --once",
    ),
    "a paused store that is owed copies": (
        "idle",
        (
            "world copies=2; auditd store pause b; add a m/u; add a n/u; add a q/u; add a r/u; "
            "auditd run --once; auditd run --once"
        ),
    ),
    "a file that did not fit, and is retired": (
        "advice-stuck",
        "fill b; add a q/u; auditd run --once; auditd retire q/u",
    ),
    "a longer file under the same date": ("undone", "retag a p/x; auditd run --once"),
    "a copy that was still arriving": (
        "undone",
        (
            "world on_change=restore; begin_copy a q/u; auditd run --once; finish_copy a q/u; "
            "auditd run --once"
        ),
    ),
    "an object that its server cannot read": (
        "advice-stuck",
        "world stores=a,b,c:bucket; unserved c p/x",
    ),
    "advice under the brake": ("advice-stuck", "world files=124; rot a .; auditd audit --all"),
    "an audit of a folder with a file never listed": (
        "safe-unrecorded",
        "add a p/u; auditd audit p",
    ),
    "a run while a file settles": (
        "safe-unrecorded",
        "world settle_seconds=60; add a p/u; auditd run --once",
    ),
    "an edit, and the retirement of its store": (
        "safe-question",
        "edit c p/x; auditd inventory; auditd store retire c",
    ),
    "a run after a long stop": ("safe-overdue", "wait 400d; auditd run --once"),
    "an edit": ("edit-called-damage", "edit a p/x; auditd inventory"),
}
