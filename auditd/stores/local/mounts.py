"""A disk mounted inside a store leaves an empty folder when it goes. Its files are not gone.

A listing notes each mount point as an empty file in auditd's own folder. A noted folder that
is empty, and has nothing mounted on it, cannot be asked.
"""

import hashlib
import os
from collections.abc import Sequence
from contextlib import closing, suppress

from auditd.names import shown
from auditd.stores.base import MARKER, OWN, Denied
from auditd.stores.local.tree import Tree, held, sync_folder

AWAY = "its disk is not mounted; mount it, or remove the empty folder to have its files restored"
_OWN, _NOTES = OWN.rstrip(b"/"), b"mounts"


class Mounts:
    def __init__(self, tree: Tree, writable: bool) -> None:
        self._tree = tree
        self._writable = writable
        self._notes = os.path.join(os.fsencode(tree.root), _OWN, _NOTES)

    def visit(self, fd: int, parts: Sequence[bytes]) -> bool:
        """Notes an open folder if it is a mount point. False if its disk is away."""
        if not _is_mount_point(fd):
            return not self._is_away(fd, parts)
        if self._writable and not self.noted(parts):
            # A full or read-only disk must still be listed.
            with suppress(OSError):
                self._note(parts)
        return True

    def check(self, name: bytes) -> None:
        """Raises `Denied` if the name lies on a disk that is away."""
        if not os.path.isdir(self._notes):
            return
        parts = name.split(b"/")
        for folder in (parts[:depth] for depth in range(1, len(parts))):
            if self.noted(folder):
                with suppress(OSError), held(self._tree.open_folder(folder)) as fd:
                    if not _is_mount_point(fd) and self._is_away(fd, folder):
                        raise Denied(f"{shown(b'/'.join(folder))}: {AWAY}")

    def _is_away(self, fd: int, parts: Sequence[bytes]) -> bool:
        if not self.noted(parts):
            return False
        with closing(os.scandir(fd)) as items:
            return next(items, None) is None

    def noted(self, parts: Sequence[bytes]) -> bool:
        return os.path.lexists(os.path.join(self._notes, _leaf(parts)))

    def _note(self, parts: Sequence[bytes]) -> None:
        with held(self._tree.open_folder([_OWN])) as own:
            os.lstat(MARKER.removeprefix(OWN), dir_fd=own)  # only an enrolled store is written
            with suppress(FileExistsError):
                os.mkdir(_NOTES, dir_fd=own)
            with held(self._tree.step(own, _NOTES)) as notes:
                os.close(os.open(_leaf(parts), os.O_CREAT | os.O_EXCL, 0o666, dir_fd=notes))
                sync_folder(notes)
            sync_folder(own)


def _is_mount_point(fd: int) -> bool:
    return os.fstat(fd).st_dev != os.stat(b"..", dir_fd=fd).st_dev


def _leaf(parts: Sequence[bytes]) -> bytes:
    return hashlib.sha256(b"/".join(parts)).hexdigest()[:32].encode()
