"""What each release stored and offered, and the tests that today's code still honours it.

Each folder here is one release, written by `python -m tests.releases.pin COMMIT` and never edited.
"""
