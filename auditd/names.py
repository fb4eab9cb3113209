"""Paths are exact bytes. This is how they are compared and shown."""

import unicodedata

import xxhash

_ESCAPES = {"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_INVISIBLE = frozenset({"Cc", "Cs", "Zl", "Zp"})
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def to_text(path: bytes) -> str:
    """Lossless text: bytes that are not UTF-8 become lone surrogates, as in `os.fsdecode`."""
    return path.decode("utf-8", "surrogateescape")


def from_text(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def composed(path: bytes) -> bytes:
    """The NFC form, under which names that differ only in Unicode form are equal."""
    if path.isascii():
        return path
    return from_text(unicodedata.normalize("NFC", to_text(path)))


def forms_of(path: bytes) -> list[bytes]:
    """The path as it is, composed and decomposed; each once."""
    split = from_text(unicodedata.normalize("NFD", to_text(path)))
    return list(dict.fromkeys([path, composed(path), split]))


def key_of(path: bytes) -> bytes:
    """A fixed-size index key, since a path may be longer than a database index entry.

    It starts with a hash of the folder, so a folder's files share a few pages of the index.
    """
    path = composed(path)
    return xxhash.xxh32_digest(path.rpartition(b"/")[0]) + xxhash.xxh3_128_digest(path)


def is_under(path: bytes, folder: bytes) -> bool:
    """Whether `path` is `folder` or lies in it, in any Unicode form. b"" is the root."""
    path, folder = composed(path), composed(folder)
    return not folder or path == folder or path.startswith(folder + b"/")


def shown(path: bytes) -> str:
    """One printable line that cannot steer a terminal, and from which the bytes can be told."""
    return "".join(map(_escaped, to_text(path)))


def _escaped(char: str) -> str:
    if char in _ESCAPES:
        return _ESCAPES[char]
    if char in _REORDERING or unicodedata.category(char) in _INVISIBLE:
        return "".join(f"\\x{byte:02x}" for byte in from_text(char))
    return char


def shell_word(path: bytes) -> str:
    """The path as one word of a command that can be pasted into bash or zsh."""
    text = shown(path)
    if text.startswith("-"):
        text = "./" + text
    if "\\" in text:
        return "$'" + text.replace("'", "\\'") + "'"
    if text and all(char.isalnum() or char in "_-./+,@%:" for char in text):
        return text
    return "'" + text.replace("'", "'\\''") + "'"
