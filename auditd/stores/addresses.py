"""Checks of paths, hosts and labels, which the kinds of store share with the configuration.

They go by the text alone, since a mount may hang. A ValueError gives the cause and the fix. It
never repeats a URL, since a mistaken one may hold a password.
"""

import ipaddress
import os
import re
import unicodedata
from urllib.parse import urlsplit

AGENT_PORT = 9479
NO_CREDENTIALS = (
    "must not hold a user name or a password. Put the keys in the AWS credentials file and "
    "name them with `profile`."
)

_ONE_SLASH = re.compile(r"(s3|https?|file):", re.IGNORECASE)
_WINDOWS = re.compile(r"[A-Za-z]:[\\/]|(?![/~]).*\\")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_HOST = re.compile(r"[A-Za-z0-9_][A-Za-z0-9._-]*")


def check_text(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty. Give it a value, or remove the line.")
    if _CONTROL.search(text):
        raise ValueError(
            "holds a control character: in double quotes, a backslash starts an escape such as "
            "\\t or \\n. Separate folders with /."
        )
    if text != text.lstrip():
        raise ValueError("starts with white space. Remove it.")
    return text


def check_label(text: str) -> str:
    # Labels are compared, so two that look alike must be equal.
    label = " ".join(unicodedata.normalize("NFC", text).split())
    if not label:
        raise ValueError("is empty. Give it a value, or remove the line.")
    if any(unicodedata.category(char) == "Cc" for char in label):
        raise ValueError("holds a control character. Remove it.")
    return label


def local_path(text: str, folder: str | os.PathLike[str]) -> str:
    """The absolute path. A relative one starts at `folder`."""
    check_text(text)
    if _WINDOWS.match(text):
        raise ValueError(
            "looks like a Windows path. Give the path as this machine mounts it, with forward "
            'slashes, such as "/mnt/archive".'
        )
    if _ONE_SLASH.match(text):
        raise ValueError("looks like a URL that lacks a slash, as in s3://bucket/prefix.")
    if text.startswith("$"):
        raise ValueError("starts with a variable, and those are not expanded. Write the path out.")
    expanded = os.path.expanduser(text)
    if expanded.startswith("~"):
        raise ValueError("starts with the home folder of an unknown user. Write the path out.")
    # normpath keeps two leading slashes, which would give one folder two spellings.
    return "/" + os.path.abspath(os.path.join(folder, expanded)).lstrip("/")


def endpoint_url(text: str) -> str:
    check_text(text)
    if "@" in text:
        raise ValueError(NO_CREDENTIALS)
    try:
        parts = urlsplit(text)
        sound = parts.scheme in {"http", "https"} and bool(parts.hostname) and parts.port != 0
    except ValueError:
        sound = False
    if not sound or re.search(r"[\s?#\\]", text):
        raise ValueError('must be a plain web address, such as "https://s3.example.org".')
    return text.rstrip("/")


def host_and_port(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if host.startswith("[") and host.endswith("]"):
        host = host[1:-1]
        try:
            sound = bool(ipaddress.IPv6Address(host))
        except ValueError:
            sound = False
    else:
        sound = bool(_HOST.fullmatch(host))
    if not sound or not re.fullmatch(r"[0-9]{1,5}", port) or int(port) > 65535:
        raise ValueError(
            'must be a host and a port up to 65535, such as "127.0.0.1:9478" or "[::1]:9478".'
        )
    return host, int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
