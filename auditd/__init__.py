"""Keeps every file of a collection intact on several stores."""

from auditd import moved

__version__ = "0.1.0"

moved.install()
