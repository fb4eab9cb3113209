"""The configuration's tables and keys, and the words that a key may be set to."""

from typing import Literal, get_args, get_origin

from auditd.config.model import TABLES
from auditd.config.presets import presets


def describe(_folder):
    tables = {f"[{'.'.join(place)}]": sorted(_keys(table)) for place, table in TABLES.items()}
    return tables | {f"presets of {kind}": sorted(presets(kind)) for kind in ("prices", "priors")}


def _keys(table):
    yield from table.file_keys()
    yield from (f"{key} = auto" for key in getattr(table, "AUTO_KEYS", ()))
    for name, field in table.model_fields.items():
        yield from (f"{field.validation_alias or name} = {w}" for w in _words(field.annotation))


def _words(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [word for part in get_args(annotation) for word in _words(part)]
