"""The system calls that reads and writes of a folder tree share: finding, syncing, and errors.

A name is found one folder at a time, so that no link is followed and no other case is accepted.
"""

import errno
import fcntl
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import islice

from auditd.names import composed, from_text, shown, to_text
from auditd.stores.base import (
    Absent,
    CannotHold,
    Denied,
    Entry,
    Refused,
    StoreError,
    Unreachable,
    Unreadable,
    Unsteady,
    Unwritable,
)

_FOLDER = os.O_RDONLY | os.O_DIRECTORY
_REMEMBERED_FOLDERS = 4096
_REMEMBERED_LISTINGS = 16
_REMEMBERED_NAMES = 50_000
_LISTING_SECONDS = 2.0

_SYNCS_AT_ONCE = 8

NOT_THERE = frozenset({errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG, errno.EILSEQ})
UNSUPPORTED = frozenset({errno.EPERM, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP})

_MEDIUM = (errno.EIO, errno.EBADMSG, getattr(errno, "EUCLEAN", errno.EIO))
_FORBIDDEN = (errno.EACCES, errno.EPERM)
_NO_PLACE = (*NOT_THERE - {errno.ENOENT}, errno.EINVAL, errno.EISDIR, errno.EFBIG)

_ON_READ: dict[int | None, type[StoreError]] = {
    **dict.fromkeys(NOT_THERE, Absent),
    **dict.fromkeys(_MEDIUM, Unreadable),
    **dict.fromkeys(_FORBIDDEN, Denied),
}
_ON_WRITE: dict[int | None, type[StoreError]] = {
    **dict.fromkeys((errno.ENOENT, errno.EEXIST), Unsteady),
    **dict.fromkeys(_NO_PLACE, CannotHold),
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EROFS, *_MEDIUM), Unwritable),
    **dict.fromkeys(_FORBIDDEN, Denied),
}


class OtherCase(OSError):
    """The file system answered for a name that differs in case from the one asked for."""


def entry_of(name: bytes, status: os.stat_result, stable: int | None = None) -> Entry:
    """`stable` is the `stable_device` of the file's folder."""
    tag = f"{status.st_ino}" if status.st_dev == stable else None
    # A listing makes millions, and this is quicker than `Entry(...)`.
    return tuple.__new__(Entry, (name, status.st_size, status.st_mtime_ns, tag, False))


def names_in(folder: int) -> Iterator[bytes]:
    # A descriptor of its own, because a duplicate would share its position with `folder`.
    fd = os.open(b".", _FOLDER, dir_fd=folder)
    try:
        with closing(os.scandir(fd)) as found:
            for item in found:
                yield os.fsencode(item.name)
    finally:
        os.close(fd)


@contextmanager
def held(fd: int) -> Iterator[int]:
    try:
        yield fd
    finally:
        os.close(fd)


class Tree:
    """Raises `OSError`, except about the root. Descriptors that it returns are the caller's."""

    def __init__(self, root: str) -> None:
        self.root = root
        self._exact: set[tuple[int, int]] = set()
        self._listings: dict[tuple[int, int], tuple[float, int, frozenset[bytes]]] = {}

    def open_root(self) -> int:
        try:
            return os.open(self.root, _FOLDER)
        except OSError as error:
            problem = f"cannot open the folder {shown(os.fsencode(self.root))}: {error.strerror}"
            if isinstance(error, PermissionError):
                raise Refused(f"{problem}; give auditd's user access to it") from error
            if isinstance(error, FileNotFoundError | NotADirectoryError):
                raise Refused(problem) from error
            raise Unreachable(f"{problem}; check that it is mounted") from error

    def open_folder(self, parts: Sequence[bytes], start: int | None = None) -> int:
        fd = self.open_root() if start is None else os.dup(start)
        for part in parts:
            above = fd
            try:
                fd = self.step(above, part)
            finally:
                os.close(above)
        return fd

    def step(self, folder: int, part: bytes) -> int:
        fd = os.open(part, _FOLDER | os.O_NOFOLLOW, dir_fd=folder)
        try:
            self._check_case(folder, part)
        except BaseException:
            os.close(fd)
            raise
        return fd

    def look(self, folder: int, leaf: bytes) -> os.stat_result:
        status = os.lstat(leaf, dir_fd=folder)
        self._check_case(folder, leaf)
        return status

    def tells_case(self, folder: int) -> bool:
        """Whether a `look` has shown that this folder keeps upper and lower case apart."""
        status = os.fstat(folder)
        return (status.st_dev, status.st_ino) in self._exact

    def _check_case(self, folder: int, part: bytes) -> None:
        """Raises if `part` is spelled otherwise on disk. A folder that tells case is asked once."""
        status = os.fstat(folder)
        identity = status.st_dev, status.st_ino
        if identity in self._exact:
            return
        if (swapped := part.swapcase()) != part:
            try:
                os.lstat(swapped, dir_fd=folder)
            except FileNotFoundError:
                if len(self._exact) >= _REMEMBERED_FOLDERS:
                    self._exact.clear()
                self._exact.add(identity)
                return
        elif not _answers_to_other_case(folder, part):
            return
        if part not in self._listing(folder, status):
            _find_spelling(folder, part)

    def _listing(self, folder: int, status: os.stat_result) -> frozenset[bytes]:
        identity, now = (status.st_dev, status.st_ino), time.monotonic()
        known = self._listings.get(identity)
        if known is None or known[1] != status.st_mtime_ns or now > known[0]:
            if len(self._listings) >= _REMEMBERED_LISTINGS:
                self._listings.clear()
            names = frozenset(islice(names_in(folder), _REMEMBERED_NAMES))
            known = self._listings[identity] = now + _LISTING_SECONDS, status.st_mtime_ns, names
        return known[2]


def _answers_to_other_case(folder: int, part: bytes) -> bool:
    """For a name without ASCII letters. Letters such as ß have no simple opposite."""
    swapped = "".join(c.swapcase() if len(c.swapcase()) == 1 else c for c in to_text(part))
    return from_text(swapped) != part and os.access(
        from_text(swapped), os.F_OK, dir_fd=folder, follow_symlinks=False
    )


def _find_spelling(folder: int, part: bytes) -> None:
    # Another Unicode form is the same name: some file systems rewrite it on the way in.
    wanted = composed(part)
    folded = to_text(wanted).casefold()
    twin = "another name"
    for name in map(composed, names_in(folder)):
        if name == wanted:
            return
        if to_text(name).casefold() == folded:
            twin = shown(name)
    raise OtherCase(
        errno.ENOTDIR, f"{shown(part)} collides with {twin} on a file system that ignores case"
    )


def sync_folder(fd: int) -> None:
    if_supported(lambda: os.fsync(fd))


def sync_file(fd: int) -> None:
    os.fsync(fd)
    if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
        if_supported(lambda: fcntl.fcntl(fd, full_sync))


def start_writing_back(fd: int, start: int = 0) -> None:
    """Sends dirty pages on their way without waiting, so that a later sync has less to do."""
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):
            os.posix_fadvise(fd, start, 0, os.POSIX_FADV_DONTNEED)


def side_by_side(sync: Callable[[int], None], fds: Sequence[int]) -> None:
    """Syncs that wait together share one flush of the disk's cache. Raises if any one does."""

    def each(some: Sequence[int]) -> None:
        for fd in some:
            sync(fd)

    if len(fds) <= _SYNCS_AT_ONCE:
        each(fds)
        return
    from concurrent.futures import ThreadPoolExecutor  # most workers never need it

    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as threads:
        list(threads.map(each, (fds[n::_SYNCS_AT_ONCE] for n in range(_SYNCS_AT_ONCE))))


def read_error(error: OSError, name: bytes) -> StoreError:
    """An unknown error number gives `Unreachable`, so that it marks no copy as damaged."""
    kind = _ON_READ.get(error.errno, Unreachable)
    if kind is Absent:
        return Absent(f"{shown(name)} is not there")
    return kind(f"cannot read {shown(name)}: {error.strerror}")


@contextmanager
def write_errors(name: bytes) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kind = _ON_WRITE.get(error.errno, Unreachable)
        raise kind(f"cannot write {shown(name)}: {error.strerror}") from error


def if_supported(call: Callable[[], object]) -> None:
    try:
        call()
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise
