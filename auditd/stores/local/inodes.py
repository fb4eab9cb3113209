"""Which devices keep a file's inode number for as long as the file exists.

FAT and exFAT invent the numbers at each mount. FUSE, SMB and 9p may do so, and an overlay changes
them when it copies a file up. A file system that is not listed here counts as one of those.
"""

import os
import re
import time
from pathlib import Path

PROC = Path("/proc/self")
_STABLE = frozenset(
    {
        *("ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "bcachefs", "jfs", "reiserfs"),
        *("tmpfs", "nfs", "nfs4", "ceph", "lustre", "gpfs"),
    }
)
# The next disk to be mounted may be given the same device number.
_REMEMBERED_SECONDS = 2.0
_known: dict[int, tuple[float, bool]] = {}


def stable_device(folder: int) -> int | None:
    """The device of an open folder, if its inode numbers are stable."""
    try:
        device = os.fstat(folder).st_dev
    except OSError:
        return None
    now = time.monotonic()
    until, stable = _known.get(device, (now, False))
    if now >= until:
        stable = _file_system(folder, device) in _STABLE
        _known[device] = now + _REMEMBERED_SECONDS, stable
    return device if stable else None


def _file_system(folder: int, device: int) -> str | None:
    try:
        table = (PROC / "mountinfo").read_bytes().decode("latin-1")
        mounts = re.findall(r"^(\d+) \d+ (\d+:\d+) .*? - (\S+)", table, re.MULTILINE)
        by_device: dict[str, str] = {number: kind for _, number, kind in mounts}
        if kind := by_device.get(f"{os.major(device)}:{os.minor(device)}"):
            return kind
        # A btrfs subvolume has a device number of its own, which is in no table.
        about = (PROC / f"fdinfo/{folder}").read_bytes().decode("latin-1")
    except OSError:
        return None
    ids = re.findall(r"^mnt_id:\s*(\d+)", about, re.MULTILINE)
    return next((kind for mount, _, kind in mounts if mount in ids), None)
