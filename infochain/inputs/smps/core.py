"""One scenario's program, as the core file gives it."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from infochain.errors import InputError
from infochain.inputs.named import NamedProgram, Place
from infochain.inputs.smps.lines import Line

VALUED_BOUNDS = {"LO": "lower", "LI": "lower", "FX": "fixed", **dict.fromkeys(("UP", "UI", "SC", "SI"), "upper")}


def bounds_of(column: str) -> tuple[Place, Place]:
    return Place("lower", column=column), Place("upper", column=column)


@dataclass
class Core:
    rows: dict[str, str] = field(default_factory=dict)
    """Each row's type, N, L, G or E, in file order."""
    columns: dict[str, bool] = field(default_factory=dict)
    """Whether each column is integer, in file order."""
    numbers: dict[Place, Any] = field(default_factory=dict)
    """The kinds are matrix, which includes the objective's row, rhs, range, lower, upper, and fixed for both bounds.
    Once the stoch file is read, a random number is an array with its value in every scenario."""
    sets: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The names of the sets in the sections RHS, RANGES and BOUNDS."""
    objective: str = ""
    maximize: bool = False
    objective_sign: float = 1.0
    """−1 if the file's objective row is the negative of the objective."""
    semicontinuous: list[str] = field(default_factory=list)
    """The columns that may be 0 as well as between their bounds."""

    def value(self, place: Place) -> Any:
        """The number at a place, or what MPS assumes if the file gives none."""
        if place.kind == "fixed":
            lower, upper = map(self.value, bounds_of(place.column))
            return lower if lower == upper else math.inf
        unlimited = place.kind == "upper" or (place.kind == "range" and self.rows[place.row] != "E")
        return self.numbers.get(place, math.inf if unlimited else 0.0)

    def names(self) -> list[str]:
        """Of the rows, the columns and the sets."""
        return [*self.rows, *self.columns, *(name for names in self.sets.values() for name in names)]

    def parameter_name(self, place: Place) -> str:
        """What a question calls a place. A right-hand side goes by its row's name."""
        if place.kind == "matrix":
            return f"{place.column}.{'cost' if place.row == self.objective else place.row}"
        return place.row if place.kind == "rhs" else f"{place.row or place.column}.{place.kind}"

    def pairs(self, line: Line, words: list[str]) -> list[tuple[str, float]]:
        """The (row, value) pairs that `words` spell."""
        if not words or len(words) % 2:
            line.fail("expected a name, followed by pairs of a row and a value.")
        for row in words[::2]:
            if row not in self.rows:
                line.fail(f"the core file has no row {row!r}.")
        return list(zip(words[::2], map(line.value, words[1::2])))

    def add_switch(self, column: str) -> str | None:
        """Write a semicontinuous x as lower·b ≤ x ≤ upper·b. Return the name of the binary b, if one is needed."""
        lower, upper = bounds_of(column)
        low, high = self.value(lower), self.value(upper)
        if np.max(low) <= 0 <= np.min(high):
            return None
        if not np.isfinite(high - low).all():
            raise InputError(f"The semicontinuous column {column} needs finite bounds. Give it one it cannot reach.")
        switch = f"{column} is on"
        self.columns[switch] = True
        self.numbers[Place("upper", column=switch)] = 1.0
        self.numbers |= {lower: np.min(low, initial=0), upper: np.max(high, initial=0)}
        for side, sense, bound in (("lower", "G", low), ("upper", "L", high)):
            row = f"{side} bound of {column}"
            self.rows[row] = sense
            self.numbers |= {Place("matrix", row, column): 1.0, Place("matrix", row, switch): -bound}
        return switch

    def program(self) -> NamedProgram:
        rows = [row for row, kind in self.rows.items() if kind != "N"]
        numbers = {Place("offset"): -self.objective_sign * self.value(Place("rhs", self.objective))}
        numbers |= {place: self.value(place) for column in self.columns for place in bounds_of(column)}
        for row in rows:
            numbers[Place("row_lower", row)], numbers[Place("row_upper", row)] = self._limits(row)
        for place, value in self.numbers.items():
            if place.kind == "matrix" and place.row == self.objective:
                numbers[Place("cost", column=place.column)] = self.objective_sign * value
            elif place.kind == "matrix" and self.rows[place.row] != "N":
                numbers[place] = value
        return NamedProgram(dict(zip(rows, rows)), self.columns, numbers, self.maximize)

    def _limits(self, row: str) -> tuple[Any, Any]:
        """A row's lower and upper limit, from its type, its right-hand side and its range."""
        rhs, span = self.value(Place("rhs", row)), self.value(Place("range", row))
        signed = {"L": -abs(span), "G": abs(span), "E": span}[self.rows[row]]
        other = rhs + signed if np.isfinite(signed).all() else signed
        return np.minimum(rhs, other), np.maximum(rhs, other)
