"""Rules: conditions on named parameters, of which the first that holds is the answer."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from infochain.arrays import Bools, Floats, Ints
from infochain.errors import InputError, listing
from infochain.language.quantities import LOGICAL, Name, Quantity
from infochain.language.tokens import quoted, spelled
from infochain.theory.scenarios import Scenarios, find_name

COMPARISONS = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "==": operator.eq,
    "!=": operator.ne,
}


def named_values(name: str, scenarios: Scenarios) -> tuple[tuple[str, ...], Ints] | None:
    """The names of a categorical parameter's values, or of the rows, and each scenario's place among them."""
    column = find_name(name, scenarios.names)
    if column is not None and scenarios.names[column] in scenarios.categories:
        return scenarios.categories[scenarios.names[column]], scenarios.values[:, column].astype(np.int64)
    if column is None and scenarios.titles is not None and find_name(name, [scenarios.title_name]) is not None:
        places = {title: place for place, title in enumerate(dict.fromkeys(scenarios.titles))}
        return tuple(places), np.array([places[title] for title in scenarios.titles])
    return None


@dataclass(frozen=True)
class Match:
    """A categorical parameter, or the row's name, against one of its values: `weather == sun`."""

    name: str
    sign: str
    """== or !="""
    value: str

    def parameters(self, scenarios: Scenarios) -> list[str]:
        column = find_name(self.name, scenarios.names)
        return [scenarios.title_name if column is None else scenarios.names[column]]

    def holds(self, scenarios: Scenarios) -> Bools:
        found = named_values(self.name, scenarios)
        if found is None:
            if scenarios.titles is not None and find_name(self.name, scenarios.names) is None:
                raise InputError(
                    f"There is no parameter {self.name!r}. The parameters are: {listing(scenarios.names)}. "
                    f"The rows go by {quoted(scenarios.title_name)}."
                )
            scenarios.index(self.name)
            raise InputError(f"In {self}: {self.name} is a number, so compare it with one.")
        names, labels = found
        spellings = [pair for pair in LOGICAL if names in LOGICAL and self.value.lower() in pair]
        place = find_name(self.value, spellings[0] if spellings else names)
        if place is None:
            raise InputError(f"In {self}: {self.name} is never {self.value!r}. Its values are: {listing(names)}.")
        return COMPARISONS[self.sign](labels, place)

    def __str__(self) -> str:
        return f"{quoted(self.name)} {self.sign} {quoted(self.value)}"


@dataclass(frozen=True, init=False)
class Comparison:
    """A quantity against a number."""

    quantity: Quantity
    sign: str
    value: float

    def __init__(self, quantity: Quantity | str, sign: str, value: float) -> None:
        object.__setattr__(self, "quantity", Name(quantity) if isinstance(quantity, str) else quantity)
        object.__setattr__(self, "sign", sign)
        object.__setattr__(self, "value", value)

    def parameters(self, scenarios: Scenarios) -> list[str]:
        match = self.as_match(scenarios)
        return list(self.quantity.names(scenarios)) if match is None else match.parameters(scenarios)

    def holds(self, scenarios: Scenarios) -> Bools:
        if (match := self.as_match(scenarios)) is not None:
            return match.holds(scenarios)
        for name in self.quantity.names(scenarios):
            values = scenarios.categories.get(name)
            if values is not None and values not in LOGICAL:
                raise InputError(f"In {self}: {name} is no number. Ask as in {Match(name, '==', values[0])}.")
        return COMPARISONS[self.sign](self.quantity.values(scenarios), self.value)

    def as_match(self, scenarios: Scenarios) -> Match | None:
        """`year == 2030` is about a name, if the years are names."""
        if not isinstance(self.quantity, Name) or self.sign not in ("==", "!="):
            return None
        name = self.quantity.name
        found = named_values(name, scenarios)
        return None if found is None or found[0] in LOGICAL else Match(name, self.sign, spelled(self.value))

    def __str__(self) -> str:
        return f"{self.quantity} {self.sign} {spelled(self.value)}"


@dataclass(frozen=True)
class Not:
    """The opposite of a condition."""

    part: Condition

    def holds(self, scenarios: Scenarios) -> Bools:
        return ~self.part.holds(scenarios)

    def __str__(self) -> str:
        return f"not ({self.part})"


@dataclass(frozen=True)
class Junction:
    """Conditions joined by `and`, or by `or`."""

    word: str
    parts: tuple[Condition, ...]

    def holds(self, scenarios: Scenarios) -> Bools:
        return self.join([part.holds(scenarios) for part in self.parts])

    def join(self, holding: list[Bools]) -> Bools:
        return (np.logical_and if self.word == "and" else np.logical_or).reduce(holding)

    def __str__(self) -> str:
        parts = (f"({part})" if isinstance(part, Junction) else str(part) for part in self.parts)
        return f" {self.word} ".join(parts)


Condition = Comparison | Match | Not | Junction


def joined(word: str, parts: list[Condition]) -> Condition:
    """The parts joined by `word`, or the only part."""
    return parts[0] if len(parts) == 1 else Junction(word, tuple(parts))


def _comparisons_in(condition: Condition) -> Iterator[Comparison | Match]:
    if isinstance(condition, Not):
        yield from _comparisons_in(condition.part)
    elif isinstance(condition, Junction):
        for part in condition.parts:
            yield from _comparisons_in(part)
    else:
        yield condition


@dataclass(frozen=True)
class Rule:
    """Answer k is the first condition that holds. The last answer is that none does."""

    conditions: tuple[Condition, ...]

    def comparisons(self) -> list[Comparison | Match]:
        return [each for condition in self.conditions for each in _comparisons_in(condition)]

    def parameters(self, scenarios: Scenarios) -> list[str]:
        """What a source must know about to answer."""
        return list(dict.fromkeys(name for each in self.comparisons() for name in each.parameters(scenarios)))

    def labels(self, scenarios: Scenarios) -> Ints:
        """Each scenario's answer, from 0."""
        holding = [condition.holds(scenarios) for condition in self.conditions]
        return np.argmax([*holding, np.ones(len(scenarios), dtype=bool)], axis=0)

    def labels_at(self, values: Floats) -> Ints:
        """For a rule about one quantity, the answer at each of these values of it."""

        def holds(condition: Condition) -> Bools:
            if isinstance(condition, Not):
                return ~holds(condition.part)
            if isinstance(condition, Junction):
                return condition.join([*map(holds, condition.parts)])
            return COMPARISONS[condition.sign](values, condition.value)

        return np.argmax([*map(holds, self.conditions), np.ones(len(values), dtype=bool)], axis=0)

    def answers(self) -> list[str]:
        """What the source says to give each answer."""
        return ["yes", "no"] if len(self.conditions) == 1 else [*map(str, self.conditions), "otherwise"]

    def __str__(self) -> str:
        return str(self.conditions[0]) if len(self.conditions) == 1 else "; ".join(self.answers())
