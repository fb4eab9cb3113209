"""Finds and checks the configuration file, and words what is wrong with it."""

import difflib
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from auditd.config.model import TABLES, Config
from auditd.config.sections import PolicyConfig
from auditd.config.toml_file import read_toml
from auditd.errors import BadInput
from auditd.names import from_text, shown

LOCAL_FILE = Path("auditd.toml")
SYSTEM_FILE = Path("/etc/fixity-auditd/config.toml")

_MAX_PROBLEMS = 8
_OTHER_WORDS = {"path": "url", "folder": "url", "root": "url", "bucket": "url", "ignore": "exclude"}
_SECRET_KEY = re.compile(r"secret|password|access_?key", re.IGNORECASE)
_WORDING = {
    "missing": "is required. Add it to that table.",
    "int_type": "must be a whole number without quotes, such as 3.",
    "bool_type": "must be true or false, without quotes.",
    "string_type": "must be text in quotes.",
    "tuple_type": 'must be a list, such as ["*.tmp", "Thumbs.db"].',
    "greater_than_equal": "must be at least {ge}.",
    "less_than_equal": "must be at most {le}.",
    "literal_error": "must be {expected}.",
    "value_error": "{error}",
}


def find_config(explicit: str | None) -> Path:
    """The file named by --config, else by $AUDITD_CONFIG, else the local or the system's one."""
    source, named = "--config", explicit
    if named is None:
        source, named = "$AUDITD_CONFIG", os.environ.get("AUDITD_CONFIG") or None
    if named is not None:
        path = Path(os.path.expanduser(named))
        if named and _is_present(path):
            return path.absolute()
        raise BadInput(
            f"{source} names '{_shown(named)}', which does not exist. Correct the name, or create "
            "a configuration with `auditd init STORE...`."
        )
    for path in (LOCAL_FILE, SYSTEM_FILE):
        if _is_present(path):
            return path.absolute()
    raise BadInput(
        f"There is no configuration at ./{LOCAL_FILE} or {SYSTEM_FILE}. Create one with "
        "`auditd init STORE...`, or name one with --config. If it was lost with its host, run "
        "`auditd catalog restore --from FOLDER` on a surviving store."
    )


def load_config(path: Path | str) -> Config:
    """Reads and checks the file. No store is touched."""
    path = Path(path)
    try:
        data = read_toml(path, "configuration", "create one with `auditd init STORE...`")
        # Resolved, so that a store has one URL however the file was reached.
        folder = path.parent.resolve()
        return parse_config(data, folder).model_copy(update={"path": folder / path.name})
    except BadInput as error:
        raise BadInput(f"{_shown(str(path))}: {error}") from None


def parse_config(data: dict[str, Any], folder: Path) -> Config:
    """Checks parsed TOML. Relative paths start at `folder`."""
    if "path" in data:
        raise BadInput(f"path: {_unknown_key(['path'])}")
    try:
        return Config.model_validate(data, context=Path(folder))
    except ValidationError as error:
        problems = _problems(error.errors())
    if len(problems) == 1:
        raise BadInput(problems[0])
    lines = problems[:_MAX_PROBLEMS] + ["..."] * (len(problems) > _MAX_PROBLEMS)
    raise BadInput("\n  ".join([f"{len(problems)} problems:", *lines]))


def _is_present(path: Path) -> bool:
    """A file that cannot be looked at counts, so that reading it reports the real cause."""
    try:
        path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError:
        pass
    return True


def _problems(errors: Sequence[Mapping[str, Any]]) -> list[str]:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    misspelt = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
    return [
        _problem(error)
        for error in errors
        if not (error["type"] == "missing" and error["loc"][:-1] in misspelt)
    ]


def _problem(error: Mapping[str, Any]) -> str:
    keys = [part for part in error["loc"] if isinstance(part, str)]
    kind = error["type"]
    if kind == "extra_forbidden":
        cause = _unknown_key(keys)
    elif kind in {"model_type", "dict_type"}:
        table = _table_at(keys)
        cause = f"must be a table. Put its keys under a line [{'.'.join(table)}]."
    elif kind == "tuple_type" and keys[-1] == "stores":
        cause = 'must be a list of stores, such as ["nas", "annex"].'
    elif kind in _WORDING:
        cause = _WORDING[kind].format(**error.get("ctx", {}))
    else:
        cause = f"{error['msg']}."
    if keys[-1:] and keys[-1] in PolicyConfig.AUTO_KEYS and kind in {"int_type", "value_error"}:
        cause += ' Or write "auto", to leave it to the planner.'
    return f"{_shown('.'.join(keys))}: {cause}" if keys else cause


def _table_at(keys: Sequence[str]) -> tuple[str, ...]:
    """The second key, where there is one, is a name that the user chose."""
    place = (*keys[:1], *keys[2:3])
    return next(table for table in TABLES if table[::2] == place)


def _unknown_key(keys: Sequence[str]) -> str:
    *parents, key = keys
    if _SECRET_KEY.search(key) and parents == ["notify"]:
        return "unknown key. A password is part of its URL, in `urls` or `urls_file`."
    if _SECRET_KEY.search(key):
        return "credentials do not go here. Use the AWS credentials file, and set `profile`."
    known = TABLES[_table_at(parents)].file_keys()
    everywhere = [name for model in TABLES.values() for name in model.file_keys()]
    word = _OTHER_WORDS.get(key, key.lower())
    nearest = (
        difflib.get_close_matches(word, known, 1, 0.85)
        or difflib.get_close_matches(word, everywhere, 1, 0.85)
        or difflib.get_close_matches(word, known, 1, 0)
    )[0]
    if nearest in known:
        return f"unknown key. The nearest known key is `{nearest}`."
    homes = [
        f"under [{'.'.join(table)}]" if table else "at the top level, before the first table"
        for table, model in TABLES.items()
        if nearest in model.file_keys()
    ]
    return f"unknown key here. `{nearest}` belongs {' or '.join(homes)}."


def _shown(text: str) -> str:
    return shown(from_text(text))
