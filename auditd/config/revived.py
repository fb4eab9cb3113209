"""A configuration file made from what a snapshot carries.

The snapshot lay on a store that is not trusted. All of it is checked, and nothing here acts on it.
"""

import json
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from auditd.config import places
from auditd.config.carried import NAMED, Data, without_secrets
from auditd.config.load import parse_config
from auditd.config.model import Config
from auditd.config.sections import StoreConfig
from auditd.errors import BadInput
from auditd.stores.kinds import all_kinds, kind_of

_HEAD = """\
# auditd's configuration, as `auditd catalog restore` found it in a snapshot. Read it before use.
# Relative paths start at this file's folder.
catalog = "catalog.db"
"""
_KEY_NAME = re.compile(r"[A-Za-z0-9_.-]{1,120}")


class Revived:
    """Raises `BadInput` if `carried` is no configuration."""

    def __init__(self, carried: Any, path: Path) -> None:
        self._path = path
        self.notes: list[str] = []
        try:
            self._data, found = without_secrets(carried["settings"])
            named = [key for key in (*carried["left_out"], *found) if _KEY_NAME.fullmatch(key)]
            self._old_folder = Path(carried["folder"] or path.parent)
            self._as_carried = parse_config(self._data, path.parent)
            if isinstance(preset := self._data.get("priors"), str):
                self._data["priors"] = {"preset": preset}
        except (KeyError, TypeError, AttributeError, RecursionError):
            raise BadInput("it is not in the form that auditd writes") from None
        self.left_out = list(dict.fromkeys(named))
        self.switched_off = self._to_switch_off()
        self.finished()

    @classmethod
    def of_one_store(cls, name: str, place: StoreConfig, path: Path) -> "Revived":
        settings = {"stores": {name: address_of(place)}}
        return cls({"settings": settings, "left_out": [], "folder": None}, path)

    @property
    def stores(self) -> dict[str, StoreConfig]:
        """As they were carried."""
        return self._as_carried.stores

    def _to_switch_off(self) -> list[str]:
        """What would open a port, or use a scheduler or a file of secrets, with any command."""
        keys = [
            f"{name}.{key}"
            for name, table in self._data.items()
            if name not in NAMED
            for key in table
            if name == "workers" or key.endswith("_file")
        ]
        return keys + ["service.listen"] * (not places.is_loopback(self._as_carried.service.host))

    def beside(self) -> dict[str, Path]:
        """Where the stores that lay below the old file would lie below the new one."""
        found = {}
        for name, store in self.stores.items():
            if store.can.open_by_path and self._old_folder != self._path.parent:
                with suppress(ValueError):
                    found[name] = self._path.parent / Path(store.url).relative_to(self._old_folder)
        return found

    def settle(self, name: str, place: StoreConfig) -> None:
        """The store is at `place`. How to reach it is taken from there, and not the snapshot."""
        table, old = self._data["stores"].setdefault(name, {}), self.stores.get(name)
        foreign = {key.name for kind in all_kinds() for key in kind.keys}
        foreign -= {key.name for key in place.kind.keys}
        for key in sorted(table.keys() & {*foreign, "endpoint", "profile"}):
            if table.pop(key) != getattr(place, key):
                self.notes.append(f"{name} was reached without its old `{key}`, which is left out.")
        table |= address_of(place)
        if old and old.url != place.url:
            self.notes.append(f"{name} was at {old.url}, and is now at {place.url}.")
        self._make_way(name, places.place_of(place.url, place.endpoint), table)

    def _make_way(self, name: str, here: str, table: Data) -> None:
        for other, theirs in self._data["stores"].items():
            url = places.store_url(theirs["url"], self._path.parent)
            there = places.place_of(url, theirs.get("endpoint"))
            in_turns = here == there and table.get("removable") and theirs.get("removable")
            if (
                other != name
                and not in_turns
                and (here.startswith(there) or there.startswith(here))
            ):
                root = "" if kind_of(url).can.open_by_path else url.partition("//")[0] + "/"
                theirs["url"] = f"{root}/no-such-place/{other}"
                self.notes.append(
                    f"{other} was at {url}, where {name} is now. Give it a new `url`."
                )

    def finished(self) -> tuple[Config, str]:
        """The text, and what it means when it is read back."""
        text = _HEAD
        for name, table in self._data.items():
            inner = table.items() if name in NAMED else [(None, table)]
            for own_name, keys in inner:
                title = name if own_name is None else f"{name}.{_key(own_name)}"
                text += f"\n[{title}]\n" * bool(keys)
                for key, value in keys.items():
                    off = f"{title}.{key}" in self.switched_off
                    text += f"{'# ' * off}{_key(key)} = {_value(value)}\n"
        try:
            data = tomllib.loads(text.encode().decode())
        except (UnicodeError, tomllib.TOMLDecodeError):
            raise BadInput("a value is not UTF-8, or cannot be written as TOML") from None
        return parse_config(data, self._path.parent).model_copy(update={"path": self._path}), text


def address_of(place: StoreConfig) -> Data:
    return {"url": place.url} | ({"endpoint": place.endpoint} if place.endpoint else {})


def lone_store(name: str, place: str, endpoint: str | None) -> Config:
    """A configuration with which to read one place that a person named, and nothing else."""
    keys = {"url": place, "read_only": True} | ({"endpoint": endpoint} if endpoint else {})
    return parse_config({"stores": {name: keys}}, Path.cwd())


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_value(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    # JSON's escapes are TOML's too, as long as it writes no surrogate pairs.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
