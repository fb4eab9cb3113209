"""The collection as the model needs it: how large its objects are, and where they lie."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from auditd.catalog.records import CopyState, Hold, Record
from auditd.catalog.sql import PAGE
from auditd.catalog.tables import SizeClass, Transaction
from auditd.config import Config
from auditd.units import TB

if TYPE_CHECKING:
    from policy.planner.model import Sizes  # imports numpy

# Sizes are counted in full. Placement and the age of cold copies come from a sample.
SAMPLE = 2000
_MOST_PATTERNS = 40


@dataclass(frozen=True, slots=True)
class Section:
    collection: str | None  # None for what lies in no named collection
    objects: float
    size_bytes: float
    sizes: "Sizes"
    # The share of the objects on each set of stores, pending copies included.
    patterns: dict[frozenset[str], float] = field(default_factory=dict)
    made: dict[str, float] = field(default_factory=dict)  # the share that each store has now


@dataclass(frozen=True, slots=True)
class Shape:
    sections: tuple[Section, ...]
    cold_share: dict[str, float] = field(default_factory=dict)
    cold_age_seconds: dict[str, float] = field(default_factory=dict)
    age_seconds: dict[str, float] = field(default_factory=dict)  # since a copy's last check

    @property
    def objects(self) -> float:
        return sum(section.objects for section in self.sections)

    @property
    def size_bytes(self) -> float:
        return sum(section.size_bytes for section in self.sections)


def imagined(config: Config, objects: float, size_bytes: float) -> Shape:
    """A made-up shape: files of one size, divided equally among the collections."""
    names: list[str | None] = [None, *config.collections]
    sizes = ((1.0, size_bytes / objects / TB),)
    count = len(names)
    return Shape(tuple(Section(name, objects / count, size_bytes / count, sizes) for name in names))


def resized(shape: Shape, objects: float, size_bytes: float) -> Shape:
    """The same shape, scaled to this number of files and this total size."""
    more, larger = objects / shape.objects, size_bytes / shape.size_bytes
    sections = tuple(
        Section(
            s.collection,
            s.objects * more,
            s.size_bytes * larger,
            tuple((share, size * larger / more) for share, size in s.sizes),
            s.patterns,
            s.made,
        )
        for s in shape.sections
    )
    return Shape(sections, shape.cold_share, shape.cold_age_seconds, shape.age_seconds)


def measured(config: Config, tx: Transaction, now: float) -> Shape:
    inner_first = sorted(
        config.collections, key=lambda n: -config.collections[n].prefix.count(b"/")
    )
    classes: defaultdict[str | None, list[SizeClass]] = defaultdict(list)
    for found in tx.census.sizes([config.collections[name].prefix for name in inner_first]):
        classes[inner_first[found.folder] if found.folder >= 0 else None].append(found)
    serving = {i: store.name for i, store in tx.stores.all().items() if store.in_service}
    samples: defaultdict[str | None, list[Record]] = defaultdict(list)
    for record in _sample(tx):
        samples[config.collection_of(record.path)].append(record)
    sections = []
    for name in (name for name in (None, *config.collections) if name in classes):
        few = samples[name] or tx.objects.load([c.first_id for c in classes[name]]).values()
        sections.append(_section(name, classes[name], list(few), serving))

    ages: defaultdict[str, list[float]] = defaultdict(list)
    cold_ages: defaultdict[str, list[float]] = defaultdict(list)
    for record in (record for sample in samples.values() for record in sample):
        for store_id, copy in record.copies.items():
            if store_id in serving and copy.state is not CopyState.PENDING:
                age = max(now - (copy.verified_at or copy.written_at or record.first_seen_at), 0)
                ages[serving[store_id]].append(age)
                if copy.state is CopyState.COLD:
                    cold_ages[serving[store_id]].append(age)
    return Shape(
        tuple(sections),
        {name: len(each) / len(ages[name]) for name, each in cold_ages.items()},
        {name: sum(each) / len(each) for name, each in cold_ages.items()},
        {name: sum(each) / len(each) for name, each in ages.items()},
    )


def _sample(tx: Transaction) -> list[Record]:
    last_id = tx.objects.last_id()
    ids = random.Random(0).sample(range(1, last_id + 1), min(SAMPLE, last_id))
    pages = (tx.objects.load(ids[start : start + PAGE]) for start in range(0, len(ids), PAGE))
    return [record for page in pages for record in page.values() if not record.retired]


def _section(
    name: str | None, classes: Sequence[SizeClass], sample: list[Record], serving: dict[int, str]
) -> Section:
    objects, size = sum(c.number for c in classes), sum(c.size for c in classes)
    sample = [record for record in sample if record.placed and not record.lost]
    patterns: Counter[frozenset[str]] = Counter()
    made: Counter[str] = Counter()
    for record in sample:
        copies = {serving[i]: copy for i, copy in record.copies.items() if i in serving}
        pending = {store for store, copy in copies.items() if copy.state is CopyState.PENDING}
        patterns[
            frozenset(copies.keys() - {s for s in pending if copies[s].hold is Hold.NAME})
        ] += 1
        made.update(copies.keys() - pending)
    # The objects with the fewest copies carry the risk, so they are never the ones left out.
    kept = sorted(patterns, key=lambda stores: (len(stores), -patterns[stores]))[:_MOST_PATTERNS]
    total = sum(patterns[stores] for stores in kept)
    return Section(
        name,
        objects,
        size,
        _classes(classes, objects),
        {stores: patterns[stores] / total for stores in kept},
        {store: count / len(sample) for store, count in made.items()},
    )


def _classes(classes: Sequence[SizeClass], objects: int) -> "Sizes":
    """Loss grows with a power of the size, so classes are finest among the largest objects."""
    largest = max(1.0, *(c.size / c.number for c in classes))
    merged: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])
    for found in classes:
        below = math.log2(largest / max(found.size / found.number, 1.0))
        amount = merged[int(below) if below < 6 else 6 + min(int(below - 6) // 2, 4)]
        amount[0] += found.number
        amount[1] += found.size
    return tuple((number / objects, size / number / TB) for number, size in merged.values())
