"""auditd against rhash, bagit-python, rclone and find, on the same files from a cold cache.

    python benchmarks/peers.py [--rounds 3] [--only CASE]... [--folder DIR]

Needs rhash and rclone 1.65 or later on the PATH, the `test` extra, and about 45 GB.
"""

import argparse
import multiprocessing
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from harness import AUDITD, enrol, evict, in_each, make_bags, medians, program, run, s3_server

MIB = 1 << 20
REPLICAS = ("a", "b", "c")
AUDIT = [*AUDITD, "audit", "--all"]
NOT_OURS = ["--exclude", "/.auditd/**"]


@dataclass(frozen=True)
class Bench:
    folder: Path
    rclone: Path
    rounds: int

    def bags(self, count: int, size: int, names: tuple[str, ...] = REPLICAS) -> list[Path]:
        bags = [self.folder / "stores" / name for name in names]
        make_bags(bags, count, size)
        return bags

    def cold(self, tools: dict[str, Callable[[], float]]) -> dict[str, float]:
        return medians(tools, self.rounds, partial(evict, self.folder / "stores"))

    def audits(self) -> dict[str, Callable[[], float]]:
        return {
            "auditd": in_each(AUDIT, [self.folder]),
            "auditd, always_digest": in_each([*AUDIT, "--config", "digest.toml"], [self.folder]),
        }


def show(title: str, seconds: dict[str, float], targets: dict[str, float]) -> None:
    print(title)
    for name, taken in seconds.items():
        line = f"  {name:24}{taken:8.2f} s"
        if name in targets:
            ours = [f"{seconds[key] / taken:.2f}" for key in seconds if key.startswith("auditd")]
            line += f"   ratio {' / '.join(ours)}, " + judged(
                seconds["auditd"] / taken, targets[name]
            )
        print(line, flush=True)


def judged(value: float, most: float) -> str:
    return f"at most {most:.3g}: {'met' if value <= most else 'MISSED'}"


def on_disk(bags: list[Path]) -> dict[str, str]:
    return {bag.name: f'url = "{bag}/data"' for bag in bags}


def validate(bags: list[Path]) -> float:
    """A bag's payload may hold nothing unlisted, so auditd's folder steps out meanwhile."""
    bagit = [sys.executable, "-m", "bagit", "--validate", "--quiet", "--processes", "2", "."]
    for bag in bags:
        (bag / "data/.auditd").rename(bag / ".auditd")
    seconds = in_each(bagit, bags)()
    for bag in bags:
        (bag / ".auditd").rename(bag / "data/.auditd")
    return seconds


def folders(bench: Bench, count: int, size: int, targets: dict[str, float]) -> None:
    bags = bench.bags(count, size)
    payloads = [bag / "data" for bag in bags]
    enrol(bench.folder, on_disk(bags))
    seconds = bench.cold(
        bench.audits()
        | {
            "rhash": in_each(["rhash", "--sha256", "-c", "--skip-ok", "../SUMS"], payloads),
            "rclone": in_each(
                [bench.rclone, "checksum", "sha256", "../SUMS", ".", *NOT_OURS], payloads
            ),
            "bagit-python": partial(validate, bags),
        }
    )
    show(f"Three replicas of {count:,} files of {size:,} bytes", seconds, targets)
    if count > 1000:
        tools = {
            "auditd": in_each([*AUDITD, "inventory"], [bench.folder]),
            "find": in_each(["find", ".", "-printf", r"%p %s %T@\n"], payloads),
        }
        show("Inventory with nothing changed", medians(tools, bench.rounds, tuple), {"find": 4})


def buckets(bench: Bench, count: int, size: int, target: float) -> None:
    bags = bench.bags(count, size, ("one", "two", "three"))
    with s3_server(bench.rclone, bench.folder / "stores") as endpoint:
        keys = f'endpoint = "{endpoint}"\nread_only = true'
        enrol(bench.folder, {bag.name: f'url = "s3://{bag.name}/data"\n{keys}' for bag in bags})
        check = [bench.rclone, "checksum", "sha256", "--download", "--s3-endpoint", endpoint]
        check += ["--s3-provider", "Rclone", "--s3-env-auth", "SUMS"]

        def rclone() -> float:
            return sum(run([*check, f":s3:{bag.name}/data"], bag).seconds for bag in bags)

        seconds = bench.cold(bench.audits() | {"rclone": rclone})
    show(f"Three buckets of {count:,} objects of {size:,} bytes", seconds, {"rclone": target})


def fill(bench: Bench, count: int, size: int) -> None:
    (bag,) = bench.bags(count, size, ("a",))
    source, target = bag / "data", bench.folder / "new"

    def auditd() -> float:
        shutil.rmtree(target, ignore_errors=True)
        target.mkdir()
        for path in bench.folder.glob("catalog.db*"):
            (shutil.rmtree if path.is_dir() else Path.unlink)(path)
        enrol(bench.folder, {"a": f'url = "{source}"\nread_only = true', "new": 'url = "new"'})
        evict(source)
        return run([*AUDITD, "repair"], bench.folder).seconds

    def rclone() -> float:
        shutil.rmtree(target)
        steps = (["copy"], ["check", "--download"])
        return sum(run([bench.rclone, *step, source, target], bag).seconds for step in steps)

    seconds = bench.cold({"auditd": auditd, "rclone": rclone})
    show(f"Filling a store with {count:,} files of {size:,} bytes", seconds, {"rclone": 1.5})


def scale(bench: Bench) -> None:
    """One run at each size, from a warm cache, since evicting three million files is slow."""
    found = []
    for count in (100_000, 1_000_000):
        folder = bench.folder / str(count)
        bags = [folder / name for name in REPLICAS]
        make_bags(bags, count, 64)
        first, audit = enrol(folder, on_disk(bags)), run(AUDIT, folder)
        status = medians({"status": in_each([*AUDITD, "status"], [folder])}, 5, tuple)["status"]
        megabytes = (folder / "catalog.db").stat().st_size / 1e6
        once = run([*AUDITD, "run", "--once"], folder)  # takes the first snapshots
        peak = max(first.peak_mib, audit.peak_mib, once.peak_mib)
        found.append((first.seconds / count, audit.seconds / count, status))
        print(
            f"{count:,} objects: first inventory {first.seconds:.0f} s, "
            f"audit {audit.seconds:.0f} s, run --once {once.seconds:.0f} s, "
            f"status {status:.2f} s\n  largest process {peak:.0f} MiB, {judged(peak, 150)}\n"
            f"  catalog {megabytes:.0f} MB, {judged(megabytes, 500)}",
            flush=True,
        )
    names = (("first inventory, an object", 1.3), ("audit, an object", 1.3), ("status", 2))
    for (name, most), small, large in zip(names, *found, strict=True):
        print(f"  {name}: {large / small:.2f} times, {judged(large / small, most)}")


def huge(bench: Bench) -> None:
    for name in "ab":
        (bench.folder / name).mkdir()
    with (bench.folder / "a/huge").open("wb") as file:
        file.truncate(20 << 30)
    enrol(bench.folder, {name: f'url = "{name}"' for name in "ab"})
    print("One file of 20 GiB")
    for name, command in (("repair", [*AUDITD, "repair"]), ("audit", AUDIT)):
        ran = run(command, bench.folder)
        print(
            f"  {name:24}{ran.seconds:8.2f} s   {ran.peak_mib:.0f} MiB, {judged(ran.peak_mib, 150)}"
        )


def start_up(bench: Bench) -> None:
    tools = {
        "auditd": in_each([Path(sys.executable).with_name("auditd"), "--help"], [bench.folder]),
        "import click": in_each([sys.executable, "-c", "import click"], [bench.folder]),
    }
    show("auditd --help", medians(tools, 15, tuple), {"import click": 2})


CASES: dict[str, Callable[[Bench], None]] = {
    "large": lambda b: folders(b, 16, 128 * MIB, {"rhash": 0.6, "bagit-python": 1, "rclone": 1}),
    "small": lambda b: folders(
        b, 100_000, 4096, {"rhash": 0.8, "bagit-python": 1 / 3, "rclone": 1 / 3}
    ),
    "s3-small": lambda b: buckets(b, 5000, 4096, 1.0),
    "s3-large": lambda b: buckets(b, 8, 128 * MIB, 1.15),
    "fill-large": lambda b: fill(b, 16, 128 * MIB),
    "fill-small": lambda b: fill(b, 10_000, 4096),
    "scale": scale,
    "huge": huge,
    "help": start_up,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", action="append", choices=CASES)
    parser.add_argument("--folder", help="where to build the corpora: on the disk to be measured")
    options = parser.parse_args()
    program("rhash", "your system's packages")
    rclone = program("rclone", "rclone.org or conda-forge")
    for name in options.only or CASES:
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            bench = Bench(Path(folder).resolve(), rclone, options.rounds)
            # A child's peak memory starts at its parent's, so no case may inherit another's.
            case = multiprocessing.get_context("fork").Process(target=CASES[name], args=[bench])
            case.start()
            case.join()
            if case.exitcode:
                sys.exit(f"The case {name} failed.")


if __name__ == "__main__":
    main()
