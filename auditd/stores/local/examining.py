"""What `auditd doctor` asks a folder's file system."""

import os
import unicodedata
from contextlib import suppress
from pathlib import Path

from auditd.stores.base import CannotHold, Entry, Store, StoreError, Traits
from auditd.stores.examining import ODD_TIME_NS, Disk, Examiner, Facts, Removing, Trial


class FolderExaminer(Examiner):
    reached = "It answers."
    reach_fix = "Check that the folder is there, is mounted, and is open to auditd's user."

    def look(self, place: str) -> Facts:
        try:
            space, device = os.statvfs(place), os.stat(place).st_dev
        except OSError as error:
            raise StoreError(f"its file system does not answer: {error.strerror}") from error
        free_bytes = space.f_bavail * space.f_frsize if space.f_blocks else None
        return Facts(Disk(device, free_bytes, os.access(place, os.W_OK), None, is_zfs(device)))

    def try_quirks(self, store: Store, written: Entry, trial: Trial, removing: Removing) -> None:
        """Asks the file system itself, since the store answers only to a name's exact spelling."""
        trial.coarse_times = abs(written.mtime_ns - ODD_TIME_NS) > 10**8
        root, accent = os.fsencode(self.spec.url), "\u00e9"
        folder, leaf = os.path.split(os.path.join(root, written.name))
        trial.folds_case = os.path.lexists(os.path.join(folder, leaf.upper()))
        name, other = (
            written.name + unicodedata.normalize(form, accent).encode() for form in ("NFC", "NFD")
        )
        with removing(name), suppress(CannotHold):
            store.write(name, [b"one"], 3, Traits())
            trial.folds_unicode = os.path.lexists(os.path.join(root, other))


def is_zfs(device: int, mounts: Path = Path("/proc/self/mountinfo")) -> bool:
    number = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError):
        lines = mounts.read_text(errors="replace").splitlines()
        return any(line.split()[2] == number and " - zfs " in line for line in lines)
    return False
