"""Local averages: what replaces the splines where regrets jump or kink.

A spline overshoots beside a jump, and beside a ruinous one the overshoot can exceed all that is at stake. A mean over
nearby rows cannot. For one parameter, nearby rows share a bin. For several, they share the leaves of extremely
randomised trees, which may also split on the splines' own fit and so follow a ridge that lies along no axis.
"""

import math

import numpy as np
import scipy

from infochain.arrays import Floats, Ints
from infochain.estimation.crossfit import FOLDS
from infochain.estimation.regression.sample import Sample
from infochain.estimation.regression.smooth import Smooth

_BIN_EXPONENTS = (0.5, 0.7)
"""A sample of n rows is cut into about n to these powers of bins: for noisy and for nearly exact regrets."""
_TREES = 24
_TREE_ROWS = 12_000
_TREE_OUTPUTS = 6
"""The trees are grown on at most these rows and leading components, for speed. Their leaves average all."""
_LEAF_EXPONENT = 0.25
"""A leaf holds at least n to this power of the n rows."""


def bin_means(values: Floats, outputs: Floats, sample: Sample) -> list[Floats]:
    """Out-of-fold fits of `outputs` on one parameter, one for each width of bin."""
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = ((counts.cumsum() - counts) / len(values))[codes]
    fits = []
    for exponent in _BIN_EXPONENTS:
        bins = math.ceil(sample.size**exponent)
        cells = (ranks * bins).astype(np.int64) * FOLDS + sample.folds
        summed = np.vstack([sample.weights, outputs * sample.weights])
        sums = np.array([np.bincount(cells, row, bins * FOLDS) for row in summed]).reshape(-1, bins, FOLDS)
        others = (sums @ (1 - np.eye(FOLDS))).reshape(len(summed), -1)
        fits.append(_means(others, outputs @ sample.weights).take(cells, axis=1))
    return fits


def forest_means(
    known: Floats, outputs: Floats, smooth: Smooth, sample: Sample, rng: np.random.Generator
) -> list[Floats]:
    """Two out-of-fold fits: the leaves' means, and the splines corrected by the leaves' mean residuals."""
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in known.T])
    plain = smooth.out_of_fold(sample)
    corrected = plain.copy()
    for fold in range(FOLDS):
        weights = sample.outside(fold)
        held = sample.folds == fold
        if not held.any() or not weights.any():
            continue
        features = np.vstack([ranks, smooth.ridge.predict(fold)[:_TREE_OUTPUTS]]).T
        leaves = _leaves(features, smooth.components[:_TREE_OUTPUTS].T, weights, rng)
        plain[:, held] = _leaf_means(leaves, outputs, weights, np.flatnonzero(held))
        corrected[:, held] += _leaf_means(leaves, outputs - smooth.predict(fold), weights, np.flatnonzero(held))
    return [plain, corrected]


def _leaves(features: Floats, targets: Floats, weights: Floats, rng: np.random.Generator) -> scipy.sparse.csr_array:
    """(rows, leaves of all trees): 1 where the row falls into the leaf."""
    from sklearn.ensemble import ExtraTreesRegressor  # It takes a second to import.

    rows = rng.permutation(np.flatnonzero(weights))[:_TREE_ROWS]
    least = math.ceil(len(rows) ** _LEAF_EXPONENT)
    forest = ExtraTreesRegressor(_TREES, min_samples_leaf=least, random_state=int(rng.integers(2**32)))
    forest.fit(features[rows], targets[rows].squeeze(axis=1) if targets.shape[1] == 1 else targets[rows])
    nodes = forest.apply(features)
    columns = (nodes * _TREES + np.arange(_TREES)).ravel()
    return scipy.sparse.csr_array((np.ones(nodes.size), columns, np.arange(0, nodes.size + 1, _TREES)))


def _leaf_means(leaves: scipy.sparse.csr_array, outputs: Floats, weights: Floats, rows: Ints) -> Floats:
    sums = leaves.T @ np.vstack([weights, outputs * weights]).T
    return (leaves[rows] @ _means(sums.T, np.zeros(len(outputs))).T).T / _TREES


def _means(sums: Floats, otherwise: Floats) -> Floats:
    """From each cell's weight, in the first row, and its weighted sums. An empty cell gets `otherwise`."""
    filled = sums[0] > 0
    return np.where(filled, sums[1:] / np.where(filled, sums[0], 1), otherwise[:, None])
