"""A discrete probability measure P on named parameters."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats, Ints, as_floats
from infochain.errors import InputError, listing
from infochain.runtime.notices import notice
from infochain.theory.frames import Frame, aligned, as_frame, unpack
from infochain.theory.glossary import Term

MAX_SCENARIOS = 1_000_000
MAX_VALUES = 200_000_000
ROUNDED_SUM = 0.0101
"""Probabilities whose sum is this close to 1 were rounded, and are rescaled."""
EXACT_SUM = 1e-9
"""A sum this close to 1 is off by floating-point arithmetic alone, which is not worth a notice."""


def check_size(scenarios: int, columns: int, what: str) -> None:
    """Refuse a table that is past the stated limits, before it is built."""
    if scenarios > MAX_SCENARIOS:
        raise InputError(f"{what}: {scenarios:,} scenarios are more than the limit of {MAX_SCENARIOS:,}.")
    if scenarios * columns > MAX_VALUES:
        raise InputError(
            f"{what}: {scenarios:,} scenarios of {columns:,} values each are more than "
            f"the limit of {MAX_VALUES:,} values."
        )


def as_probabilities(values: ArrayLike | None, count: int, what: str = "The probabilities") -> Floats:
    """Checked probabilities that sum to 1. None stands for equal ones."""
    if values is None:
        return np.full(count, 1 / count)
    probabilities = as_floats(what, values)
    if probabilities.shape != (count,):
        raise InputError(f"{what} have shape {probabilities.shape}, but there are {count} scenarios.")
    wrong = np.flatnonzero(~np.isfinite(probabilities) | (probabilities < 0))
    if wrong.size:
        raise InputError(
            f"{what} must be finite and not negative, but number {wrong[0] + 1} is {probabilities[wrong[0]]:g}."
        )
    total = probabilities.sum()
    if abs(total - 1) > ROUNDED_SUM:
        raise InputError(f"{what} sum to {total:.6g}, not to 1.")
    if abs(total - 1) > EXACT_SUM:
        notice(f"{what} sum to {total:.10g}; they were rescaled to sum to 1.")
    return probabilities / total


def distinct_names(names: Sequence[str], what: str) -> tuple[str, ...]:
    """The names as a tuple, unless one of them occurs twice."""
    repeated = [name for name, count in Counter(map(str, names)).items() if count > 1]
    if repeated:
        raise InputError(f"Duplicate {what}: {listing(repeated)}.")
    return tuple(map(str, names))


def find_name(name: str, names: Sequence[str]) -> int | None:
    """Where `name` is in `names`. Letter case counts only if it tells two of them apart."""
    if name in names:
        return names.index(name)
    matches = [index for index, other in enumerate(names) if other.casefold() == name.casefold()]
    return matches[0] if len(matches) == 1 else None


@dataclass(frozen=True, eq=False, init=False)
class Scenarios:
    """The scenarios ω_i, with their probabilities p_i.

    Args:
        values: (scenarios, parameters), (scenarios,) for one parameter, or the columns by name. A DataFrame also
            gives the categories, the titles in its index, and the columns `probability` and `pseudotemperature`.
        names: one for each parameter. If a DataFrame has columns of all these names, those are taken.
        probabilities: equal if left out.
        pseudotemperature: a positive number for each scenario, for `ColumnPseudotemperature`.
        sampled: whether the scenarios are draws from a larger population, so that a held-out
            loss means something. By default they are if they come without probabilities.
        titles: a name for each scenario, such as "drought", with which to word a question.
        title_name: what the titles are names of, such as "weather", as in the question `weather == drought`.
        categories: for a logical or categorical parameter, the names of its values 0, 1, 2, …
        are_payoffs: whether the values are only a table's payoffs, standing in for parameters.
        aliases: other names that a question may use, each with the parameter that it means.
        glossary: the label and the unit of each parameter that has them.

    >>> Scenarios([10, 20], ["demand"]).probabilities
    array([0.5, 0.5])
    """

    values: Floats
    names: tuple[str, ...]
    probabilities: Floats
    pseudotemperature: Floats | None
    sampled: bool
    titles: tuple[str, ...] | None
    title_name: str
    categories: Mapping[str, tuple[str, ...]]
    are_payoffs: bool
    aliases: Mapping[str, str]
    glossary: Mapping[str, Term]

    def __init__(
        self,
        values: ArrayLike | Mapping[str, ArrayLike] | Frame,
        names: Sequence[str] | None = None,
        probabilities: ArrayLike | None = None,
        *,
        pseudotemperature: ArrayLike | None = None,
        sampled: bool | None = None,
        titles: Sequence[str] | None = None,
        title_name: str = "scenario",
        categories: Mapping[str, Sequence[str]] | None = None,
        are_payoffs: bool = False,
        aliases: Mapping[str, str] | None = None,
        glossary: Mapping[str, Term] | None = None,
    ) -> None:
        if (frame := as_frame(values)) is not None:
            values, names, own, rows = unpack(frame, names)
            categories = own | dict(categories or {})
            probabilities = aligned(probabilities, frame, "The values and the probabilities")
            probabilities = rows.get("probabilities") if probabilities is None else probabilities
            pseudotemperature = rows.get("pseudotemperature") if pseudotemperature is None else pseudotemperature
            if titles is None and "titles" in rows:
                titles, title_name = rows["titles"], rows["title_name"]
        if isinstance(values, Mapping):  # Stacked here, a million rows are copied only once.
            names = list(values) if names is None else names
            table = _stacked(values)
        else:
            table = as_floats("The scenarios", values)  # type: ignore[arg-type]
        table = table[:, None] if table.ndim == 1 else table
        if table.ndim != 2 or len(table) == 0:
            raise InputError(f"The scenarios must be a table with a row for each, not of shape {table.shape}.")
        count, width = table.shape
        check_size(count, width, "The scenarios")
        names = [f"parameter{k + 1}" for k in range(width)] if names is None else names
        if len(names) != width:
            raise InputError(f"There are {len(names)} names for {width} parameters.")
        if titles is not None and len(titles) != count:
            raise InputError(f"There are {len(titles)} titles for {count} scenarios.")
        if not np.isfinite(table).all():
            row, column = np.argwhere(~np.isfinite(table))[0]
            raise InputError(f"Scenario {row + 1}: {names[column]} is {table[row, column]}, not finite.")
        fields = {
            "values": table,
            "names": distinct_names(names, "parameter names"),
            "probabilities": as_probabilities(probabilities, count),
            "pseudotemperature": None if pseudotemperature is None else as_positive(pseudotemperature, count),
            "sampled": probabilities is None if sampled is None else sampled,
            "titles": None if titles is None else tuple(map(str, titles)),
            "title_name": str(title_name),
            "categories": _checked_categories(categories or {}, table, list(map(str, names))),
            "are_payoffs": are_payoffs,
            "aliases": dict(aliases or {}),
            "glossary": dict(glossary or {}),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.values)

    def index(self, name: str) -> int:
        """The column of a parameter."""
        index = find_name(str(name), self.names)
        if index is None and name in self.aliases:
            return self.names.index(self.aliases[name])
        if index is None:
            raise InputError(f"There is no parameter {name!r}. The parameters are: {listing(self.names)}.")
        return index

    def column(self, name: str) -> Floats:
        """One parameter's value in every scenario."""
        return self.values[:, self.index(name)]

    def take(self, indices: Ints, weights: Floats | None = None) -> Scenarios:
        """Some of the scenarios, with probabilities in proportion to `weights` or to their own."""
        weights = self.probabilities[indices] if weights is None else weights
        return Scenarios(
            self.values[indices],
            self.names,
            weights / weights.sum(),
            pseudotemperature=None if self.pseudotemperature is None else self.pseudotemperature[indices],
            sampled=self.sampled,
            titles=None if self.titles is None else [self.titles[index] for index in indices],
            title_name=self.title_name,
            categories=self.categories,
            are_payoffs=self.are_payoffs,
            aliases=self.aliases,
            glossary=self.glossary,
        )


def _stacked(columns: Mapping[str, Any]) -> Floats:
    try:
        return np.stack([np.asarray(column, dtype=float) for column in columns.values()], axis=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"The scenarios must be columns of numbers, all of one length: {error}") from None


def _checked_categories(
    categories: Mapping[str, Sequence[str]], table: Floats, names: list[str]
) -> dict[str, tuple[str, ...]]:
    for name, labels in categories.items():
        if name not in names:
            raise InputError(f"There are categories for {name!r}, but the parameters are: {listing(names)}.")
        if not np.isin(table[:, names.index(name)], np.arange(len(labels))).all():
            raise InputError(f"{name} has {len(labels)} categories, so its values must be 0 to {len(labels) - 1}.")
    return {name: distinct_names(labels, f"categories of {name}") for name, labels in categories.items()}


def as_positive(values: ArrayLike, count: int, *, or_zero: bool = False) -> Floats:
    """A checked pseudotemperature: one positive, finite number for each scenario."""
    array = as_floats("The pseudotemperature", values)
    if array.shape != (count,):
        raise InputError(f"The pseudotemperature has shape {array.shape}, but there are {count} scenarios.")
    wrong = np.flatnonzero(~np.isfinite(array) | (array < 0 if or_zero else array <= 0))
    if wrong.size:
        raise InputError(
            f"The pseudotemperature must be positive and finite, but is {array[wrong[0]]:g} in scenario {wrong[0] + 1}."
        )
    return array
