"""The agent's messages. The requests are framed here, so they do not change with auditd's code."""

import json
import zlib
from contextlib import closing
from http.client import HTTPConnection

from auditd.agent.verbs import Folder
from auditd.stores import base
from auditd.stores.agent import wire
from tests.agent_server import AgentServer
from tests.cli.site import Site

_END, _ERROR, _FIELDS, _DATA, _ENTRY, _SKIPPED, _PROOF, _NO_PROOF, _PROGRESS = range(9)
_WORDS = ("error", "why", "name", "size", "mtime_ns")  # fields whose values are the same anywhere
_ERRORS = "Unreachable Refused Denied Absent Unreadable Unsteady CannotHold Unwritable"
_DATE_NS = 10**18


def _frame(kind, payload=b""):
    length, head = len(payload) << 1, bytearray([kind])
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + payload


def _frames(body):
    rest = iter(body)
    for kind in rest:
        length = 0
        for place, byte in enumerate(rest):
            length |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                break
        yield kind, bytes(next(rest) for _ in range(length >> 1))


def _fields(**fields):
    return _frame(_FIELDS, json.dumps(fields).encode())


def _requests():
    """By name, whose first word is the verb."""
    names = _frame(_DATA, zlib.compress(b"box/caf\xe9\0absent\0"))
    upload = _frame(_DATA, b"new") + _frame(_END)
    name, new = "box/caf\xe9", {"size": 3, "mtime_ns": _DATE_NS + 10**9, "mode": 0o640}
    old = {"old_size": 10, "old_mtime_ns": _DATE_NS, "quarantine": ".auditd/quarantine/1/kept"}
    return {
        "place": _fields(),
        "list": _fields(folder=""),
        "stat": _fields(name=name),
        "stat of no file": _fields(name="absent"),
        "read": _fields(name=name, offset=0),
        "read a part": _fields(name=name, offset=2, length=3, rate=10**9),
        "answer": _fields(rate=10**9) + names + _frame(_DATA, bytes(range(64))),
        "may-write": _fields(name="made", **new),
        "write": _fields(name="made", **new) + upload,
        "write over a file": _fields(name=name, **new, **old) + upload,
        "read what was replaced": _fields(name=old["quarantine"], offset=0),
        "write over a file that has changed": _fields(name=name, **new, **old) + upload,
        "sweep": _fields() + names,
        "no-such-verb": _fields(),
    }


def describe(folder):
    site = Site(folder)
    site.put("root", {"box/caf\udce9": b"0123456789"})
    site.put("other", {})
    site.run("init", "root", "other")  # a folder with no marker takes no writes
    (folder / "root/link").symlink_to("box")
    with AgentServer(folder / "root", folder / "home") as agent:
        token = agent.token_file.read_text().strip()
        facts = {
            name: _exchange(agent.port, name.split()[0], body, token)
            for name, body in _requests().items()
        }
        facts["a wrong token"] = _exchange(agent.port, "place", _fields(), "wrong")
    return facts | {
        "verbs": sorted(Folder(str(folder), read_only=True).verbs),
        "kinds of frame": [f"{kind.value} {kind.name}" for kind in wire.Kind],
        "errors": [f"{name} is {_code(getattr(base, name))}" for name in _ERRORS.split()],
    }


def _code(error):
    ((_, payload),) = _frames(wire.error_frame(wire.Kind.ERROR, error("why")))
    return json.loads(payload)["error"]


def _exchange(port, verb, body, token):
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("POST", f"/v1/{verb}", body, {"Authorization": f"Bearer {token}"})
        reply = connection.getresponse()
        body = reply.read()
    facts = [f"status {reply.status}", f"protocol {reply.headers['Auditd-Protocol']}"]
    for kind, payload in _frames(body if reply.status == 200 else b""):
        if kind in (_ERROR, _FIELDS, _SKIPPED, _NO_PROOF):
            for key, value in json.loads(payload).items():
                facts.append(f"frame {kind}: {key}" + (f" = {value}" if key in _WORDS else ""))
        elif kind != _PROGRESS:
            facts.append(f"frame {kind}: {payload.hex() or 'empty'}")
    return facts
