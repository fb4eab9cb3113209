"""The world in which a history starts. It prints as the history's first line."""

from typing import NamedTuple

HOUR = 3600
DAY = 24 * HOUR
PATHS = ("p/x", "p/y", "q/z", "top")


class Settings(NamedTuple):
    # Each name is a folder, unless followed by :bucket, :agent, :read_only or :spare.
    stores: str = "a,b,c"
    copies: int = 0  # 0 leaves it out of the configuration, which means every store
    files: int = 2  # those beyond PATHS lie in the folder `many`
    cycle_days: int = 90
    segments: int = 3
    dead_after_days: int = 7
    settle_seconds: int = 0
    on_change: str = "hold"
    always_digest: int = 0
    inodes: int = 0  # whether folders and agents have stable ones, and give them as tags
    snapshots: int = 0  # whether `run` writes them. They cost more than the rest of a run
    round: str = "commands"  # the last full round is by "commands", or by the "schedule"

    def __str__(self):
        return " ".join(["world", *(f"{key}={value}" for key, value in self.unusual().items())])

    @classmethod
    def parse(cls, line):
        pairs = (word.split("=") for word in line.split()[1:])
        return cls(**{key: type(cls._field_defaults[key])(value) for key, value in pairs})

    def unusual(self):
        return {k: v for k, v in self._asdict().items() if v != self._field_defaults[k]}

    def kinds(self):
        parts = (store.partition(":") for store in self.stores.split(","))
        return {name: kind or "folder" for name, _, kind in parts}

    def paths(self):
        many = (f"many/{number:03}" for number in range(self.files - len(PATHS)))
        return [*PATHS[: self.files], *many]

    @property
    def longest_gap_seconds(self):
        """Between two reads of a copy: a cycle, a segment and an hour."""
        return self.cycle_days * DAY * (1 + 1 / self.segments) + HOUR
