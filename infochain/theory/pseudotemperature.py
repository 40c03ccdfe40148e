"""The pseudotemperature u(ω): how hard the source finds it to tell scenarios apart near ω."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats
from infochain.errors import InputError, check_number, listing
from infochain.theory.scenarios import Scenarios, as_positive, find_name

type Pseudotemperature = Callable[[Scenarios], ArrayLike]
"""Any function that gives a positive number for each scenario. Its scale does not matter."""
_LARGEST_EXPONENT = 20
"""Higher powers of a few ranks would overflow."""


@dataclass(frozen=True)
class ConstantPseudotemperature:
    """u = 1, which makes difficulty an entropy and depth a mutual information."""

    def __call__(self, scenarios: Scenarios) -> Floats:
        return np.ones(len(scenarios))


@dataclass(frozen=True)
class ColumnPseudotemperature:
    """u from the scenario file's `pseudotemperature` column."""

    def __call__(self, scenarios: Scenarios) -> Floats:
        if scenarios.pseudotemperature is None:
            raise InputError(
                "pseudotemperature=column needs a column named pseudotemperature in the scenario file. "
                "Add one, or use pseudotemperature=constant."
            )
        return scenarios.pseudotemperature


@dataclass(frozen=True)
class RankPseudotemperature:
    """u = Π_k rank_k^exponent_k, where rank_k is 1 for a parameter's least value, 2 for its next, …

    The paper's example has the exponents {"wheat": 1, "beets": 0.5}.

    >>> RankPseudotemperature({"a": 2})(Scenarios([5, 9, 5, 7], ["a"]))
    array([1., 9., 1., 4.])
    """

    exponents: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.exponents, Mapping):
            raise InputError("pseudotemperature.exponents must map parameters to numbers, as in {wheat: 1}.")
        for name, exponent in self.exponents.items():
            check_number(f"pseudotemperature.exponents.{name}", exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)

    def __call__(self, scenarios: Scenarios) -> Floats:
        absent = [str(name) for name in self.exponents if find_name(str(name), scenarios.names) is None]
        if absent:
            raise InputError(
                f"This pseudotemperature is made from the ranks of {listing(absent)}, but the problem's "
                f"parameters are {listing(scenarios.names)}. Use pseudotemperature=constant, column or ranks."
            )
        powers = (dense_ranks(scenarios, name) ** power for name, power in self.exponents.items())
        return math.prod(powers, start=np.ones(len(scenarios)))


def dense_ranks(scenarios: Scenarios, name: str) -> Floats:
    """1 for a parameter's least value, 2 for the next that differs, … A value of probability 0 takes no rank."""
    values = scenarios.column(name)
    return np.searchsorted(np.unique(values[scenarios.probabilities > 0]), values).astype(np.float64) + 1


def scaled_pseudotemperature(model: Pseudotemperature | None, scenarios: Scenarios) -> Floats:
    """The model's values, scaled to mean 1 under P."""
    if model is None:
        return np.ones(len(scenarios))
    values = as_positive(model(scenarios), len(scenarios))
    return np.ones(len(values)) if np.ptp(values) == 0 else values / (scenarios.probabilities @ values)
