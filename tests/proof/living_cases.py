"""Histories that once failed, with commands or settings that release 0.1.0 lacks."""

LIVING_CASES = {
    "a rival file that leaves a store to which the path may not go": (
        "world only=p:a,b; add c p/x; auditd run --once; rename c p/x r/u"
    ),
    "copies made by hand where there was no room": (
        "world files=4 capacity=c:70; put_back c q/z; put_back c top"
    ),
    "a purge while a store that was never listed is away": (
        "world; new_disk d nothing; auditd init; new_disk d other; "
        "auditd purge p --reason asked --yes"
    ),
    "an unmounted read-only store that holds only a stray": (
        "world stores=a,b,c:read_only files=3 prefix=c:q; auditd purge q/z --reason asked --yes; "
        "retag c q/z; daemon; unmount c; auditd inventory"
    ),
    "a purge by a restored catalog, beside a spare": (
        "world stores=a,b,s:spare; auditd catalog backup; restore_catalog a; "
        "auditd purge p --reason asked --yes"
    ),
    "a purge by a catalog that was put back, while a store is away": (
        "world files=3 capacity=b:70; save_catalog; auditd retire p; auditd repair; "
        "put_catalog_back; unplug b; auditd purge q/z --reason asked --yes"
    ),
    "a disk that is pulled while a folder is protected": (
        "world files=4 removable=c space=1; add c p/w; auditd protect p !unmount=39"
    ),
    "an unmounted read-only store whose files are all purged": (
        "world stores=a,b,c:read_only; auditd purge p --reason a --yes; unmount c; "
        "auditd purge p --reason a --yes"
    ),
    "a purge that an agent cannot carry out": (
        "world stores=a,b:agent,c:bucket; auditd purge p --reason asked --yes"
    ),
    "a stray that changes before it is accepted": (
        "world closed=b; add b p/v; auditd inventory; append b p/v"
    ),
    "a disk on the shelf that is lost": (
        "world removable=b; new_disk b nothing; add a p/u; auditd run --once"
    ),
    "a catch-up whose segments end elsewhere": (
        "world cycle_days=2 working=p; wait 1d; edit b p/x; auditd run --once; wait 31d; "
        "auditd run --once"
    ),
    "a new file above a bucket's purged version": (
        "world stores=a,b,c:bucket; unplug c; auditd purge p/x --reason asked --yes; empty c p/x"
    ),
    "a new file where an agent keeps a purged one": (
        "world stores=a,b:agent,c copies=2 files=3; auditd purge q --reason asked --yes; "
        "add c q/z; auditd run --once"
    ),
    "a full store, and a copy that does not count": "world capacity=c:40 only=p:b,c",
    "a rename on a store that was full": (
        "world files=4; rename a p n; configure capacity=b:70; auditd inventory; "
        "auditd accept p --from a; auditd run --once"
    ),
    "the rule, and two new files at a retired path": (
        "world working=p; auditd retire p/y; edit a p/y; edit b p/y; auditd inventory; "
        "auditd repair"
    ),
    "a new file where a stray was left": (
        "world closed=c; add c q/u; auditd inventory; auditd retire q/u; add a q/u; "
        "auditd run --once"
    ),
    "an ingest while a store is dead": (
        "unplug c; auditd probe; wait 4d; auditd probe; wait 4d; auditd probe; ingest r new"
    ),
}
