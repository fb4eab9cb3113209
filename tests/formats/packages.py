"""Bags and OCFL objects to test with, and an audit of what a reader gives."""

import hashlib
import json
import os
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parents[3] / "shared" / "fixtures"
# They are other people's files, and no part of the project, so this skip is allowed everywhere.
NO_FIXTURES = "the public conformance suites are not beside the checkout"


def public_cases(pattern):
    found = [pytest.param(p, id="/".join(p.parts[-3:])) for p in sorted(FIXTURES.glob(pattern))]
    absent = pytest.mark.skip(reason=NO_FIXTURES)
    return found or [pytest.param(None, marks=absent)]


def digest(data, algorithm="sha256"):
    return hashlib.new(algorithm.removesuffix("-512"), data).hexdigest()


def put(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder


def damage(folder, entries):
    """The listed paths whose file is absent or has other bytes."""
    found = set()
    for entry in entries:
        files = (folder / os.fsdecode(name) for name in (entry.path, *entry.otherwise))
        file = next(filter(Path.is_file, files), None)
        if not file or digest(file.read_bytes(), entry.algorithm) != entry.digest.hex():
            found.add(os.fsdecode(entry.path))
    return found


def make_bag(folder, files, version="1.0", encoding="UTF-8", end="\n"):
    """`files` maps each name on disk to the name in the manifest. A file holds its own name."""
    lines = [f"{digest(name.encode())}  data/{listed}{end}" for name, listed in files.items()]
    declaration = f"BagIt-Version: {version}{end}Tag-File-Character-Encoding: {encoding}{end}"
    put(folder, {"bagit.txt": declaration, "manifest-sha256.txt": "".join(lines).encode(encoding)})
    return put(folder, {f"data/{name}": name for name in files})


def make_object(folder, ocfl="1.1", **changes):
    inventory = {
        "digestAlgorithm": "sha256",
        "head": "v1",
        "manifest": {digest(b"one"): ["v1/content/a"]},
        "fixity": {"md5": {digest(b"one", "md5"): ["v1/content/a"]}},
        "versions": {"v1": {"state": {digest(b"one"): ["a"]}}},
    }
    put(folder, {f"0=ocfl_object_{ocfl}": f"ocfl_object_{ocfl}\n", "v1/content/a": "one"})
    return put_inventory(folder, json.dumps(inventory | changes, indent=1).encode())


def put_inventory(folder, raw):
    files = {"inventory.json": raw, "inventory.json.sha256": f"{digest(raw)} inventory.json\n"}
    put(folder / "v1", files)
    return put(folder, files)


def mutated(rng, data):
    tokens = [
        b"\0",
        b"\xff",
        b"\r",
        b"\n",
        b"../",
        b"/",
        b"%0A",
        b" ",
        b'"',
        b"\\ud800",
        b"[",
        b":",
    ]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        new = rng.choice([b"", rng.choice(tokens), rng.randbytes(1), data[at : at + 80]])
        data = data[:at] + new + data[at + rng.choice([0, 0, 1, 9]) :]
    return data


def is_safe(entry):
    names = (entry.path, *entry.otherwise)
    return not any(b"\0" in name or {b"", b".", b".."} & set(name.split(b"/")) for name in names)
