"""What every write to a folder tree shares: the marker's check, folders and temporary files."""

import errno
import hashlib
import os
import re
import stat
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from auditd.stores import rules
from auditd.stores.base import MARKER, OWN
from auditd.stores.local.tree import NOT_THERE, UNSUPPORTED, Tree, held, if_supported, sync_folder

STAGING = (OWN.rstrip(b"/"), b"tmp")
_NO_LINKS = UNSUPPORTED | {errno.EMLINK, errno.EACCES}
_TEMPORARY = re.compile(rb"\.auditd-[0-9a-f]{16}-[0-9a-f]{16}\.tmp")


def is_temporary(leaf: bytes) -> bool:
    return _TEMPORARY.fullmatch(leaf) is not None


def temporary_stem(name: bytes) -> bytes:
    """What the temporary files for `name` are called, up to their last dash."""
    return b".auditd-" + hashlib.sha256(name).hexdigest()[:16].encode()


class Spot(NamedTuple):
    folder: int
    leaf: bytes

    def status(self) -> os.stat_result | None:
        try:
            return os.lstat(self.leaf, dir_fd=self.folder)
        except FileNotFoundError:
            return None

    def link(self, to: "Spot") -> bool:
        """False where the file system makes no hard links; `to` is then known to be free."""
        try:
            os.link(
                self.leaf,
                to.leaf,
                src_dir_fd=self.folder,
                dst_dir_fd=to.folder,
                follow_symlinks=False,
            )
        except OSError as error:
            if error.errno not in _NO_LINKS:
                raise
            if to.status() is not None:
                raise OSError(errno.EEXIST, os.strerror(errno.EEXIST)) from error
            return False
        return True

    def rename(self, to: "Spot") -> None:
        os.rename(self.leaf, to.leaf, src_dir_fd=self.folder, dst_dir_fd=to.folder)

    def move_to_free(self, to: "Spot") -> None:
        if self.link(to):
            self.discard()
        else:
            self.rename(to)

    def discard(self) -> None:
        with suppress(OSError):
            os.unlink(self.leaf, dir_fd=self.folder)


def open_temporary(folder: int, name: bytes, mode: int | None) -> tuple[Spot, int]:
    """A new, empty file for `name`. It stays private until `dress` gives it `mode`."""
    leaf = b"%s-%s.tmp" % (temporary_stem(name), os.urandom(8).hex().encode())
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    return Spot(folder, leaf), os.open(leaf, flags, 0o666 if mode is None else 0o600, dir_fd=folder)


def write_all(fd: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(fd, rest) :]


def dress(fd: int, mtime_ns: int | None, mode: int | None, old: os.stat_result | None) -> None:
    if old is not None and os.geteuid() == 0:
        if_supported(lambda: os.fchown(fd, old.st_uid, old.st_gid))
    if mode is not None:
        if_supported(lambda: os.fchmod(fd, mode & 0o777))
    if mtime_ns is not None:
        if_supported(lambda: os.utime(fd, ns=(mtime_ns, mtime_ns)))


class Site:
    """An open root. On leaving, `undo` is run and the descriptors that were held are closed."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._open = ExitStack()
        self.undo = ExitStack()
        self.root = self.hold(tree.open_root())

    def close(self) -> None:
        with self._open:
            self.undo.close()

    def hold(self, fd: int) -> int:
        return self._open.enter_context(held(fd))

    def check_marker(self) -> None:
        *parts, leaf = MARKER.split(b"/")
        try:
            with held(self._tree.open_folder(parts, self.root)) as own:
                if stat.S_ISREG(os.lstat(leaf, dir_fd=own).st_mode):
                    return
        except OSError as error:
            if error.errno not in NOT_THERE:
                raise
        raise rules.unmarked()

    def make_folders(
        self, parts: Sequence[bytes], sync: Callable[[int], None] = sync_folder
    ) -> int:
        """`sync` is given each folder that has gained one. The result is the caller's to close."""
        fd = os.dup(self.root)
        try:
            for depth, part in enumerate(parts):
                try:
                    below = self._tree.step(fd, part)
                except FileNotFoundError:
                    with suppress(FileExistsError):
                        os.mkdir(part, dir_fd=fd)
                        self.undo.callback(self._remove_folder, parts[:depth], part)
                    sync(fd)
                    below = self._tree.step(fd, part)
                above, fd = fd, below
                os.close(above)
        except BaseException:
            os.close(fd)
            raise
        return fd

    def _remove_folder(self, parts: Sequence[bytes], leaf: bytes) -> None:
        """Only an empty one goes."""
        with suppress(OSError), held(self._tree.open_folder(parts, self.root)) as fd:
            os.rmdir(leaf, dir_fd=fd)
