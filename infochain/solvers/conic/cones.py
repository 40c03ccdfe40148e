"""The cones in which a program's slacks s = b − A·z must lie, in Clarabel's conventions."""

import enum
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from infochain.arrays import Bools, Floats, Ints


class Kind(enum.Enum):
    ZERO = "s = 0"
    NONNEGATIVE = "s ≥ 0"
    SECOND_ORDER = "s₀ ≥ ‖(s₁, …)‖"
    ROTATED = "s₀·s₁ ≥ ‖(s₂, …)‖², with s₀, s₁ ≥ 0"
    EXPONENTIAL = "s₁·exp(s₀/s₁) ≤ s₂, with s₁ ≥ 0"
    POWER = "Π sₖ^αₖ ≥ |the last s|, with sₖ ≥ 0"
    SEMIDEFINITE = "s is a semidefinite matrix's upper triangle by columns, times √2 off the diagonal"


class RowRole(enum.IntEnum):
    """What a row is, so that the rows of many cones can be treated at once."""

    EQUATION = enum.auto()
    INEQUALITY = enum.auto()
    RADIUS = enum.auto()
    """The first row of a second-order cone."""
    COORDINATE = enum.auto()
    """Its other rows."""
    OTHER = enum.auto()


_ROLES = {Kind.ZERO: RowRole.EQUATION, Kind.NONNEGATIVE: RowRole.INEQUALITY, Kind.SECOND_ORDER: RowRole.COORDINATE}


@dataclass(frozen=True)
class Cone:
    kind: Kind
    size: int
    """The number of its rows."""
    exponents: tuple[float, ...] = ()

    @staticmethod
    def exponential() -> Cone:
        return Cone(Kind.EXPONENTIAL, 3)

    @staticmethod
    def power(exponents: Sequence[float]) -> Cone:
        return Cone(Kind.POWER, len(exponents) + 1, tuple(map(float, exponents)))

    @property
    def linear(self) -> bool:
        return self.kind in (Kind.ZERO, Kind.NONNEGATIVE)

    @property
    def order(self) -> int:
        """The side of a semidefinite cone's matrix."""
        return math.isqrt(2 * self.size)

    def inward(self) -> Floats:
        """A direction that leads from any point of the cone to its inside."""
        direction = np.zeros(self.size)
        match self.kind:
            case Kind.NONNEGATIVE:
                direction[:] = 1
            case Kind.SECOND_ORDER:
                direction[0] = 1
            case Kind.ROTATED:
                direction[:2] = 1
            case Kind.EXPONENTIAL:
                direction[:] = (-1, 1, 1)
            case Kind.POWER:
                direction[:-1] = 1
            case Kind.SEMIDEFINITE:
                direction[np.equal(*np.tril_indices(self.order))] = 1
        return direction


def with_rows(cones: Sequence[Cone]) -> Iterator[tuple[Cone, Ints]]:
    """Each cone with the numbers of its rows."""
    start = 0
    for cone in cones:
        yield cone, np.arange(start, start + cone.size)
        start += cone.size


def rows_of_kind(cones: Sequence[Cone], *kinds: Kind) -> Bools:
    """Which rows belong to a cone of one of these kinds."""
    return np.repeat(np.array([cone.kind in kinds for cone in cones], dtype=bool), [cone.size for cone in cones])


def roles_of_rows(cones: Sequence[Cone]) -> Ints:
    roles = np.repeat([_ROLES.get(cone.kind, RowRole.OTHER) for cone in cones], [cone.size for cone in cones])
    roles[[rows[0] for cone, rows in with_rows(cones) if cone.kind is Kind.SECOND_ORDER]] = RowRole.RADIUS
    return roles


def cones_of_rows(cones: Sequence[Cone], kept: Bools) -> tuple[Cone, ...]:
    """The cones that remain of these rows. A curved cone is kept or dropped whole; a linear one may be empty."""
    return tuple(
        replace(cone, size=int(kept[rows].sum())) if cone.linear else cone
        for cone, rows in with_rows(cones)
        if cone.linear or kept[rows[0]]
    )


def whole_cones(cones: Sequence[Cone], marked: Bools) -> Bools:
    """These rows, and all others of a curved cone that holds one of them."""
    spread = marked.copy()
    for cone, rows in with_rows(cones):
        if not cone.linear:
            spread[rows] = marked[rows].any()
    return spread
