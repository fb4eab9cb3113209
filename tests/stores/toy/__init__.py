"""A kind of store that test_kinds.py adds to a copy of auditd. It keeps its files in a folder."""
