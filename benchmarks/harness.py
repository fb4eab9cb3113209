"""Corpora, cold timings and the peers, for `peers.py`."""

import hashlib
import os
import random
import shutil
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# With no bytecode, a checkout would be compiled at every start. An installed wheel is not.
_DROPPED = ("AWS_", "PYTHONDONTWRITEBYTECODE")
ENVIRONMENT = {name: text for name, text in os.environ.items() if not name.startswith(_DROPPED)} | {
    "AWS_ACCESS_KEY_ID": "dummy-key",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "RCLONE_CONFIG": os.devnull,
    "NO_PROXY": "127.0.0.1",
    "no_proxy": "127.0.0.1",
}
AUDITD = [sys.executable, "-m", "auditd"]

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Ran:
    seconds: float
    peak_mib: float  # of the largest process
    cpu_seconds: float


def run(command: Command, folder: Path) -> Ran:
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{command} gave {process.returncode} in {folder}")
    return Ran(time.perf_counter() - began, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)


def in_each(command: Command, folders: Sequence[Path]) -> Callable[[], float]:
    return lambda: sum(run(command, folder).seconds for folder in folders)


def evict(folder: Path) -> None:
    os.sync()
    for _, _, names, descriptor in os.fwalk(folder):
        for name in names:
            file = os.open(name, os.O_RDONLY, dir_fd=descriptor)
            os.posix_fadvise(file, 0, 0, os.POSIX_FADV_DONTNEED)
            os.close(file)


def medians(
    tools: Mapping[str, Callable[[], float]], rounds: int, before: Callable[[], object]
) -> dict[str, float]:
    """The tools take turns, so that a slow minute falls on all of them."""
    seconds: dict[str, list[float]] = {name: [] for name in tools}
    for _ in range(rounds):
        for name, tool in tools.items():
            before()
            seconds[name].append(tool())
    return {name: statistics.median(each) for name, each in seconds.items()}


def make_bags(bags: Sequence[Path], count: int, size: int) -> None:
    """Equal bags of random files, a thousand to a folder. `SUMS` lists the payload from within."""
    rng = random.Random(0)
    for bag in bags:
        (bag / "data").mkdir(parents=True)
        (bag / "bagit.txt").write_text("BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n")
    with (bags[0] / "SUMS").open("w") as sums, (bags[0] / "manifest-sha256.txt").open("w") as tags:
        for number in range(count):
            name, data = f"box-{number // 1000:04}/scan-{number:07}.tif", rng.randbytes(size)
            for bag in bags:
                if number % 1000 == 0:
                    (bag / "data" / name).parent.mkdir()
                with open(f"{bag}/data/{name}", "wb") as file:
                    file.write(data)
            digest = hashlib.sha256(data).hexdigest()
            sums.write(f"{digest}  {name}\n")
            tags.write(f"{digest}  data/{name}\n")
    for bag in bags[1:]:
        for name in ("SUMS", "manifest-sha256.txt"):
            os.link(bags[0] / name, bag / name)
    os.sync()


def enrol(folder: Path, stores: Mapping[str, str]) -> Ran:
    """Writes auditd.toml, and digest.toml with `always_digest`. Gives the first inventory."""
    tables = "".join(f"[stores.{name}]\n{keys}\n" for name, keys in stores.items())
    (folder / "auditd.toml").write_text(tables)
    (folder / "digest.toml").write_text(f"[policy]\nalways_digest = true\n{tables}")
    run([*AUDITD, "init"], folder)
    return run([*AUDITD, "inventory"], folder)


def program(name: str, source: str) -> Path:
    found = shutil.which(name)
    if found is None:
        sys.exit(f"{name} is not on the PATH. Install it from {source}.")
    return Path(found).resolve()


@contextmanager
def s3_server(rclone: Path, folder: Path) -> Iterator[str]:
    """Serves each folder in `folder` as a bucket, on loopback."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
    command = [rclone, "serve", "s3", folder, "--addr", f"127.0.0.1:{port}", "--etag-hash", ""]
    command += ["--auth-key", "dummy-key,dummy-secret"]
    with subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            if server.poll() is not None:
                sys.exit("`rclone serve s3` ended at once. It needs rclone 1.65 or later.")
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()
