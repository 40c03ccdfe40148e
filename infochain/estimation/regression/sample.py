"""The rows of a regression: their weights, and the folds that keep a row out of its own fit."""

from dataclasses import dataclass

import numpy as np

from infochain.arrays import Bools, Floats, Ints
from infochain.estimation.crossfit import FOLDS, folds

_MANY_VALUES = 50
"""With this many distinct values, a numeric parameter's effect at one can be told from its neighbours."""


@dataclass(frozen=True, eq=False)
class Sample:
    weights: Floats
    """They sum to 1. A row of weight 0 is predicted, and plays no other part."""
    folds: Ints

    @property
    def size(self) -> float:
        """Kish's effective number of rows."""
        return float(1 / (self.weights @ self.weights))

    def among(self, rows: Bools) -> Sample:
        """The same folds, with all the weight on `rows`."""
        weights = self.weights * rows
        return Sample(weights / weights.sum(), self.folds)

    def outside(self, fold: int) -> Floats:
        """The weights with which `fold` is predicted."""
        return self.weights * (self.folds != fold)

    def centred(self, values: Floats) -> Floats:
        """Values less their mean, along the last axis."""
        return values - (values @ self.weights)[..., None]

    def spread(self, values: Floats) -> Floats:
        """The standard deviation along the last axis."""
        return np.sqrt(self.centred(values) ** 2 @ self.weights)

    def error(self, values: Floats) -> float:
        """The standard error of the values' mean."""
        return float(np.linalg.norm(self.centred(values) * self.weights))


def dealt(weights: Floats, rng: np.random.Generator) -> Ints:
    """Each row's fold. A row of weight 0 may have any."""
    parts = np.zeros(len(weights), dtype=np.int64)
    for part, fold in enumerate(folds(np.flatnonzero(weights), FOLDS, 1, rng)):
        parts[fold.test] = part
    return parts


def draw_sample(known: Floats, weights: Floats, categorical: Bools, parts: Ints) -> Sample:
    """The rows in these folds, except where their known values are equal.

    Such rows share a fold, and so a fit, if similar rows can predict them. Otherwise, as with the levels of a
    category, they can only predict each other, and are spread evenly over all folds.
    """
    codes = [np.unique(column, return_inverse=True)[1] for column in known.T]
    groups = np.zeros(len(weights), dtype=np.int64)
    for code in codes:
        groups = np.unique(groups * len(weights) + code, return_inverse=True)[1] if groups.any() else code
    sizes = np.bincount(groups)
    has_neighbours = any(code.max() >= _MANY_VALUES for code, named in zip(codes, categorical) if not named)
    together = has_neighbours & (sizes[groups] * _MANY_VALUES <= len(weights))
    part_of_group = np.empty(len(sizes), dtype=np.int64)
    part_of_group[groups] = parts
    evenly = parts.copy()
    if not together.all():
        evenly[np.lexsort((parts, groups, weights == 0))] = np.arange(len(weights)) % FOLDS
    return Sample(weights / weights.sum(), np.where(together, part_of_group[groups], evenly))
