"""Families of parameters, by their names: price[0] and price[1]; demand1 and demand2; cost_north and cost_south."""

import re
from collections.abc import Sequence
from functools import lru_cache

_INDEXED = re.compile(r"(.*?[^\W\d_])[_ .\[(]*\d+(?:[_, .]+\d+)*[\])]?")
_SEPARATOR = re.compile(r"[_ .\[\]()]+")


@lru_cache
def families(names: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """Each name that two or more parameters share, with those parameters.

    A stem before an index comes first, then a shared first word, then a shared last word.

    >>> families(("price[0]", "price[1]", "cost_north", "cost_south", "rain"))
    {'price': ('price[0]', 'price[1]'), 'cost': ('cost_north', 'cost_south')}
    """
    words = [[word for word in _SEPARATOR.split(name) if word] for name in names]
    stems = [match[1] if (match := _INDEXED.fullmatch(name)) else None for name in names]
    firsts = [each[0] if len(each) > 1 else None for each in words]
    lasts = [each[-1] if len(each) > 1 and not each[-1].isdigit() else None for each in words]
    found: dict[str, tuple[str, ...]] = {}
    for shared in (stems, firsts, lasts):
        for family, members in _grouped(shared, names).items():
            if len(members) > 1 and members not in found.values():
                found.setdefault(family, members)
    return found


def _grouped(keys: Sequence[str | None], names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    groups: dict[str, list[str]] = {}
    for key, name in zip(keys, names):
        if key is not None:
            groups.setdefault(key, []).append(name)
    return {key: tuple(members) for key, members in groups.items()}
