"""Score tests for effects that a fit has left in its residuals.

Each test correlates a bounded function of some parameters with one output's residuals. Its variance is the larger
of the usual and the sandwich estimate, so that neither uneven nor skewed noise passes for an effect. The p-values
are Bonferroni-corrected, with most of the level spent on the smoothest functions and the leading outputs.
"""

import math
from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np
import scipy

from infochain.arrays import Floats
from infochain.estimation.regression.bases import Basis

type Interaction = tuple[int, ...]
"""The parameters of an interaction, in rising order."""

_PAIR_PROBES = 3
"""Of each parameter, in the tests of interactions: enough for a slope, a bend and a wave."""
_MAX_ORDER = 5
"""Of an interaction."""
_MAX_PARENTS = 200
"""All sets of one size are extended by a parameter while there are no more than this. Beyond, only fitted terms are."""
_MAX_ROWS = 20_000
_MAX_OUTPUTS = 6
"""Interactions are sought in a part of a large table, which shows all that are large enough to matter."""


def main_effects_log_p(bases: Sequence[Basis], residuals: Floats, weights: Floats) -> float:
    """The log p-value of "no parameter has an effect of its own"."""
    corrections = _log_corrections(len(residuals))
    each = [_log_p(basis.probes, residuals, weights) + _log_corrections(len(basis.probes))[:, None] for basis in bases]
    return min(float((log_p + corrections).min()) for log_p in each) + math.log(len(bases))


def interactions_log_p(
    bases: Sequence[Basis], fitted: Collection[Interaction], residuals: Floats, weights: Floats
) -> dict[Interaction, float]:
    """The log p-value of each interaction that is not fitted yet."""
    rows = np.flatnonzero(weights)
    rows = rows[:: math.ceil(len(rows) / _MAX_ROWS)]
    residuals = residuals[:_MAX_OUTPUTS, rows]
    probes = [basis.probes[:_PAIR_PROBES, rows] for basis in bases]
    stacked = np.vstack(probes)
    owners = np.repeat(np.arange(len(bases)), [len(each) for each in probes])
    corrections = np.concatenate([_log_corrections(len(each)) for each in probes])[:, None]
    corrections = corrections + _log_corrections(len(residuals))

    found: dict[Interaction, float] = {}
    for parent in _parents(len(bases), fitted):
        multipliers = probes[parent[0]] if len(parent) == 1 else [np.prod([probes[k][0] for k in parent], axis=0)]
        for multiplier, correction in zip(multipliers, _log_corrections(len(multipliers))):
            log_p = (_log_p(stacked * multiplier, residuals, weights[rows]) + corrections + correction).min(axis=1)
            for owner, value in zip(owners.tolist(), log_p.tolist()):
                term = tuple(sorted({*parent, owner}))
                if owner not in parent and term not in fitted:
                    tests = len(term) * math.comb(len(bases), len(term))
                    found[term] = min(found.get(term, 0.0), value + math.log(tests))
    return found


def _parents(parameters: int, fitted: Collection[Interaction]) -> list[Interaction]:
    parents = {(k,) for k in range(parameters)} | {term for term in fitted if len(term) < _MAX_ORDER}
    for size in range(2, min(parameters, _MAX_ORDER)):
        if math.comb(parameters, size) > _MAX_PARENTS:
            break
        parents.update(combinations(range(parameters), size))
    return sorted(parents)


def _log_p(functions: Floats, residuals: Floats, weights: Floats) -> Floats:
    """(functions, outputs): two-sided, and not yet corrected."""
    squares = functions * functions
    scores = functions @ (residuals * weights).T
    sandwich = squares @ ((residuals * weights) ** 2).T
    usual = np.outer(squares @ weights**2, residuals**2 @ weights / weights.sum())
    # Both variances count the effect itself as noise, which would hide even a strong one in a small sample.
    rows = weights.sum() ** 2 / (weights @ weights)
    unexplained = 1 - np.minimum(scores**2 / np.where(usual > 0, rows * usual, np.inf), 0.99)  # Never 0.
    variances = np.maximum(sandwich, usual) * unexplained
    t_squared = scores**2 / np.where(variances > 0, variances, np.inf)
    z = np.sqrt(max(rows - 2 - 0.5, 0) * np.log1p(t_squared / rows))  # Student's t as a normal deviate.
    return math.log(2) + scipy.special.log_ndtr(-z)


def _log_corrections(tests: int) -> Floats:
    """Test j gets a share of the level in proportion to 1/j²."""
    shares = 1 / np.arange(1, tests + 1) ** 2
    return np.log(shares.sum() / shares)
