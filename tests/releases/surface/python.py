"""The public Python names of `auditd` and `policy`, and whether a release's are still there.

A function is noted as its parameters, such as `(path, *, force=)`; a class as its members, with
`()` for its constructor; anything else as `value`.
"""

import ast
import dis
import inspect
import logging
import pkgutil
from enum import Enum
from importlib import import_module
from inspect import Parameter
from itertools import pairwise
from typing import TypeVar

PACKAGES = ("auditd", "policy")
_PROTOCOLS = ("__call__", "__contains__", "__enter__", "__getitem__", "__iter__", "__len__")
_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def describe():
    names = list(PACKAGES)
    for package in PACKAGES:
        found = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
        names += [module.name for module in found if "._" not in module.name]
    return {name: _module(import_module(name)) for name in sorted(names)}


def broken(released):
    """Says what a program written against the release would now trip over."""
    for path, names in released.items():
        try:
            module = import_module(path)
        except ImportError as error:
            yield f"{path} does not import: {error}"
            continue
        for name, was in names.items():
            if hasattr(module, name):
                yield from _changes(f"{path}.{name}", was, getattr(module, name))
            else:
                yield f"{path}.{name} is gone"


def _module(module):
    names = [*getattr(module, "__all__", ()), *_defined(ast.parse(inspect.getsource(module)).body)]
    values = {name: getattr(module, name) for name in names if hasattr(module, name)}
    return {
        name: _class(value) if _is_own_class(value) else _member(value)
        for name, value in values.items()
        if (name == "__version__" or not name.startswith("_"))
        and not isinstance(value, logging.Logger | TypeVar)
    }


def _defined(statements):
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                yield from (part.id for part in ast.walk(target) if isinstance(part, ast.Name))
        elif isinstance(node, ast.If | ast.Try):
            yield from _defined(node.body + node.orelse)


def _is_own_class(value):
    return inspect.isclass(value) and value.__module__.partition(".")[0] in PACKAGES


def _class(cls):
    members = {name: _member(getattr(cls, name, None)) for name in sorted(_member_names(cls))}
    if not issubclass(cls, Enum) and not getattr(cls, "_is_protocol", False):
        members["()"] = _parameters(cls) or "value"
    return members


def _member_names(cls):
    """Methods, fields, and what `__init__` sets; not what a library's base class brings."""
    names, foreign = set(), set()
    for base in cls.__mro__:
        if _is_own_class(base):
            names |= {*vars(base), *inspect.get_annotations(base), *_set_by(base.__init__)}
        else:
            foreign |= set(vars(base))
    public = {name for name in names if not name.startswith("_") or name in _PROTOCOLS}
    return public - foreign | set(getattr(cls, "_fields", ()))


def _set_by(constructor):
    steps = list(dis.get_instructions(constructor)) if inspect.isfunction(constructor) else []
    for load, store in pairwise(steps):
        # From Python 3.13, one instruction may load two variables.
        owner = load.argval[-1:] if isinstance(load.argval, tuple) else (load.argval,)
        if store.opname == "STORE_ATTR" and owner == ("self",):
            yield store.argval


def _member(value):
    if isinstance(value, Enum) and isinstance(value.value, str):
        return f"= {value.value}"
    is_function = inspect.isfunction(inspect.unwrap(value)) or inspect.ismethod(value)
    return (is_function and _parameters(value)) or "value"


def _parameters(function):
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "")


def _changes(where, was, value):
    if isinstance(was, dict):
        if not inspect.isclass(value):
            yield f"{where} is no longer a class"
            return
        known = _member_names(value)
        for name, member in was.items():
            if name == "()":
                yield from _changes(where, member, value)
            elif name in known or hasattr(value, name):
                yield from _changes(f"{where}.{name}", member, getattr(value, name, None))
            else:
                yield f"{where}.{name} is gone"
    elif was.startswith("("):
        if not _takes_calls_of(was, value):
            yield f"{where} took {was}, and takes {_parameters(value)}"
    elif was.startswith("=") and was != _member(value):
        yield f"{where} was {was}, and is {_member(value)}"


def _takes_calls_of(was, function):
    """Whether every call that fitted the released parameters fits, and means the same."""
    if _parameters(function) is None:
        return False
    then = inspect.signature(eval(f"lambda {was[1:-1].replace('=', '=None')}: None")).parameters
    now = inspect.signature(function)
    places = list(now.parameters.values())
    for place, old in enumerate(then.values()):
        if old.kind in _VARIADIC:
            kept = any(new.kind is old.kind for new in places)
        elif old.kind is Parameter.POSITIONAL_ONLY:
            kept = place < len(places) and places[place].kind <= Parameter.VAR_POSITIONAL
        elif old.kind is Parameter.POSITIONAL_OR_KEYWORD:
            kept = [(new.name, new.kind) for new in places[place:][:1]] == [(old.name, old.kind)]
        else:
            new = now.parameters.get(old.name)
            kept = new is not None and new.kind in (old.kind, Parameter.POSITIONAL_OR_KEYWORD)
        if not kept:
            return False
    needed = [p for p in then.values() if p.default is p.empty and p.kind not in _VARIADIC]
    by_name = {p.name: None for p in needed if p.kind is Parameter.KEYWORD_ONLY}
    try:
        now.bind(*[None] * (len(needed) - len(by_name)), **by_name)
    except TypeError:
        return False
    return True
