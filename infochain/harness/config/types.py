"""Whether a setting is of the kind that a function's annotation asks for.

The library checks ranges and choices. This catches what a command line adds: a number for a list, a list for a path.
"""

import os
import typing
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from infochain.errors import InputError
from infochain.theory.frames import Frame

_SCALARS: dict[Any, tuple[str, tuple[type, ...]]] = {
    type(None): ("null", (type(None),)),
    bool: ("true or false", (bool,)),
    int: ("a whole number", (int,)),
    float: ("a number", (int, float)),
    str: ("a text", (str,)),
    os.PathLike: ("a path", (str,)),
}
_LISTS = (Sequence, Collection, Iterable, list, tuple)
_MAPPINGS = (Mapping, dict)


def check_type(name: str, value: object, annotation: Any) -> None:
    if not _fits(value, annotation):
        kinds = list(dict.fromkeys(filter(None, map(_description, _alternatives(annotation)))))
        kinds = [kind for kind in kinds if kind != "a text" or "a path" not in kinds]
        raise InputError(f"{name} must be {' or '.join(kinds)}, but is {value!r}.")


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    """Return the members of a union, with `type` aliases expanded, or else the annotation alone."""
    if isinstance(annotation, typing.TypeAliasType):
        return _alternatives(annotation.__value__)
    if typing.get_origin(annotation) is typing.Union:
        return tuple(each for member in typing.get_args(annotation) for each in _alternatives(member))
    return (annotation,)


def _fits(value: object, annotation: Any) -> bool:
    """An annotation that is not understood here fits anything."""
    if (alternatives := _alternatives(annotation)) != (annotation,):
        return any(_fits(value, each) for each in alternatives)
    kind = typing.get_origin(annotation) or annotation
    items = typing.get_args(annotation) or (Any,)
    if kind in _SCALARS:
        return type(value) in _SCALARS[kind][1]
    if kind in _MAPPINGS:
        return isinstance(value, dict) and all(_fits(item, items[-1]) for item in value.values())
    if kind in _LISTS:
        # A lone text may stand for a list of one, and a name may look like a number. The library decides.
        if items[0] is str:
            return isinstance(value, str) or (isinstance(value, list) and all(map(_is_name, value)))
        return isinstance(value, list) and all(_fits(item, items[0]) for item in value)
    return kind is not Frame  # No command line holds a DataFrame.


def _is_name(value: object) -> bool:
    return isinstance(value, str | int | float)


def _description(annotation: Any) -> str:
    kind = typing.get_origin(annotation) or annotation
    items = typing.get_args(annotation)
    if kind in _MAPPINGS:
        return "a mapping, as in {name:1}"
    if kind in _LISTS:
        return "a list of numbers" if items and items[0] in (int, float) else "a list, as in [a,b]"
    return _SCALARS[kind][0] if kind in _SCALARS else ""
