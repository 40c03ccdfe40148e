"""Array types, and the few array operations whose conventions the whole library shares."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from infochain.errors import InputError
from infochain.runtime.tolerances import TIE

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Bools = NDArray[np.bool_]


def as_floats(name: str, values: ArrayLike) -> Floats:
    """A fresh C-ordered array of floats."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None


def expectation(weights: Floats, values: Floats) -> Floats:
    """Σ weights·values over the last axis, where 0·∞ is 0."""
    present = weights > 0
    if 8 * np.count_nonzero(present) > len(weights):  # Picking out most of the columns takes longer than all of them.
        with np.errstate(invalid="ignore"):
            total = values @ weights
        if not np.isnan(total).any():
            return total
    return values[..., present] @ weights[present]


def first_minimum(values: Floats) -> Ints:
    """The lowest index, along the last axis, of a value that ties with the least."""
    least = values.min(axis=-1, keepdims=True)
    return np.argmax(values <= least + TIE * np.abs(least), axis=-1)


def xlogy(x: ArrayLike, y: ArrayLike) -> Floats:
    """x·log y, and 0 where x is. SciPy has this too, but takes longer to import than a small run takes."""
    with np.errstate(divide="ignore"):
        return np.multiply(x, np.log(np.where(np.equal(x, 0), 1.0, y)))
