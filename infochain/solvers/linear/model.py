"""One scenario's linear program, as its author writes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

INFINITE = 1e20
"""Bounds this large stand for none, as they do in HiGHS and in MPS files."""

type Entry = tuple[str] | tuple[str, int] | tuple[str, int, int]
"""A number of the model: ("matrix", row, column), ("cost", column), ("lower", column),
("upper", column), ("row_lower", row), ("row_upper", row) or ("offset",)."""


class ChanceConstraint(NamedTuple):
    """Named constraints that may fail, jointly, with at most this chance."""

    name: str
    constraints: tuple[str, ...]
    chance: float


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearModel:
    """Minimise cost·z + offset subject to row_lower ≤ matrix·z ≤ row_upper and lower ≤ z ≤ upper.

    The variables not named in `first_stage` are recourse: they are chosen once the scenario is known.
    """

    cost: ArrayLike
    matrix: Any
    """Dense, or a SciPy sparse array."""
    first_stage: Mapping[str, int]
    """The name and the column of each variable that is chosen beforehand."""
    row_lower: ArrayLike = -np.inf
    row_upper: ArrayLike = np.inf
    lower: ArrayLike = 0.0
    upper: ArrayLike = np.inf
    integer: Sequence[int] = ()
    """The columns that take integer values."""
    offset: float = 0.0
    maximize: bool = False
    constraints: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The rows of each constraint that has a name."""
    chances: Sequence[ChanceConstraint] = ()
    """A study applies these to the whole gamble. A plain solve requires their rows in every scenario."""
