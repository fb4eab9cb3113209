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
    # The first release knows none of these.
    closed: str = ""  # the stores with `intake = false`, such as "b,c"
    removable: str = ""  # likewise
    capacity: str = ""  # a store and its bytes, such as "b:80"
    prefix: str = ""  # a store and the one folder that it holds, such as "c:p"
    only: str = ""  # a folder and the stores that it may go to, such as "p:a,b"
    working: str = ""  # a folder with `on_change = "accept"`
    space: int = 0  # whether folders say how much room they have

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

    def takes_in(self, store):
        return store not in self.closed.split(",")

    def is_removable(self, store):
        return store in self.removable.split(",")

    def capacity_of(self, store):
        name, _, size = self.capacity.partition(":")
        return int(size) if name == store else None

    def fits(self, store, path):
        """Whether the store's root is above the path. Disks are kept by the collection's names."""
        name, _, folder = self.prefix.partition(":")
        return name != store or path.startswith(folder + "/")

    def may_hold(self, store, path):
        folder, _, names = self.only.partition(":")
        barred = folder and path.startswith(folder + "/") and store not in names.split(",")
        return self.fits(store, path) and not barred

    def is_working(self, path):
        return bool(self.working) and path.startswith(self.working + "/")

    def undoes_edits(self, path):
        return self.on_change == "restore" and not self.is_working(path)

    @property
    def longest_gap_seconds(self):
        """Between two reads of a copy: a cycle, a segment and an hour."""
        return self.cycle_days * DAY * (1 + 1 / self.segments) + HOUR
