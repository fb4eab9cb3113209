"""The real engine in a simulated world, before a judge that keeps the truth by itself.

    python -m tests.proof --help

| Module | Job |
|---|---|
| `settings`, `disks`, `acts` | The world, and all that happens in it besides auditd |
| `stores`, `program` | auditd's command line on those disks. No other module imports auditd |
| `judge` | The promises, checked after every step |
| `history`, `ending` | One history, and the person who ends it by following the advice |
| `chance`, `small_worlds`, `shrinking` | Choosing histories, and making a failed one short |
| `cases`, `living_cases` | Histories that once failed |
| `bugs`, `living_bugs`, `planted` | Bugs that the proof must catch, and planting them |
"""
