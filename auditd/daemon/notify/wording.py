"""The messages, in plain text. No title holds a file's name."""

import re
import socket
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from auditd.catalog.records import Fault, Outcome
from auditd.daemon.notify.news import Batch
from auditd.engine.status import Status, verdict
from auditd.names import shown
from auditd.units import counted, show_moment

Level = Literal["info", "success", "warning", "failure"]

NAME_CHARACTERS = 100
# What mail or chat could take for markup, a link or a mention. An underscore within a word is not.
_ACTIVE = re.compile(r"[@<>&`*~|\[\]{}#:$]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True, slots=True)
class Message:
    headline: str
    paragraphs: Sequence[str]
    level: Level

    @property
    def title(self) -> str:
        return f"auditd on {socket.gethostname()}: {self.headline}"

    @property
    def body(self) -> str:
        return "\n\n".join(self.paragraphs)


def inert(path: bytes) -> str:
    name = shown(path)
    if len(name) > NAME_CHARACTERS:
        name = "..." + name[-NAME_CHARACTERS:]
    return _ACTIVE.sub(lambda found: f"\\x{ord(found[0]):02x}", name)


def trial() -> Message:
    return Message("a test", ["`auditd notify test` sent this. Notifications reach you."], "info")


def alarm(lost: Batch, emergencies: Sequence[str], state: Status) -> Message:
    headline, paragraphs = "a store needs you now", list(emergencies)
    if lost.count:
        headline = f"{counted(lost.count, 'object')} LOST"
        paragraphs[:0] = [
            f"No store has a good copy of {counted(lost.count, 'object')}:\n{_examples(lost)}",
            "Look for a copy elsewhere. `auditd faults --open --kind lost` lists every loss.",
            "Any more that are found soon come together in one later message.",
        ]
    return Message(headline, [*paragraphs, _standing(state)], "failure")


def digest(faults: Batch, outages: Sequence[str], state: Status) -> Message:
    if not faults.count:
        headline = f"{counted(len(outages), 'store')} unreachable"
        return Message(headline, [*outages, _standing(state)], "warning")
    headline, still_open = _tally(faults), faults.outcomes[None]
    since = f"{datetime.fromtimestamp(faults.began_at, UTC):%Y-%m-%dT%H:%M:%SZ}"
    paragraphs = [f"Found since {show_moment(faults.began_at)} UTC: {headline}."]
    if still_open:
        paragraphs.append(
            "What auditd cannot mend, or what may be an edit, waits for you. "
            "`auditd faults --open` lists it, and `auditd status` says what to do."
        )
    counts = (
        f"  {number:,} {kind}" + (f" on {store}" if store else "")
        for (store, kind), number in faults.by_place.most_common()
    )
    paragraphs += [
        f"`auditd faults --since {since}` lists them all.",
        "\n".join(["By kind and store:", *counts]),
        f"For example:\n{_examples(faults)}",
        *outages,
        _standing(state),
    ]
    return Message(headline, paragraphs, "warning" if still_open or outages else "info")


def summary(faults: Batch, since: float, state: Status) -> Message:
    well = verdict(state).startswith("SAFE") and not any(
        s.record.paused and not s.record.retired for s in state.stores
    )
    stores = (
        f"  {store.name}: {store.state}"
        + (f", {store.damaged:,} damaged" if store.damaged else "")
        + (f", {store.overdue:,} overdue" if store.overdue else "")
        for store in state.stores
        if not store.record.retired
    )
    paragraphs = [
        verdict(state),
        f"Since {show_moment(since)} UTC: {_tally(faults)}.",
        "\n".join(["Stores:", *stores]),
    ]
    if well:
        return Message("all is well", paragraphs, "success")
    return Message("not all is well", [*paragraphs, "`auditd status` says what to do."], "warning")


def _tally(faults: Batch) -> str:
    mended, still_open = faults.outcomes[Outcome.REPAIRED], faults.outcomes[None]
    return f"{counted(faults.count, 'fault')}, {mended:,} mended, {still_open:,} open"


def _standing(state: Status) -> str:
    return f"The collection now: {verdict(state)}"


def _examples(faults: Batch) -> str:
    more = faults.count - len(faults.examples)
    return "\n".join([*map(_example, faults.examples), *[f"  and {more:,} more"] * bool(more)])


def _example(fault: Fault) -> str:
    """The name never begins a line, where more characters are markup."""
    where = f" on {fault.store}, {fault.outcome or 'open'}" if fault.store else ""
    return f"  {fault.kind}{where}: {inert(fault.path or b'')}"
