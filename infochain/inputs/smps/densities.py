"""The continuous distributions of a stoch file."""

from collections.abc import Callable

import numpy as np

from infochain.arrays import Floats
from infochain.errors import listing
from infochain.inputs.smps.lines import Line

type Draw = Callable[[np.random.Generator, int], Floats]
"""Gives (draws, places) values."""

DENSITIES = {
    "NORMAL": "a mean and a variance that is not negative",
    "UNIFORM": "a lower end and an upper end",
    "LOGNORM": "the mean and the variance of the logarithm",
    "GAMMA": "a positive scale, and then a positive shape",
}
"""What each one's two parameters are."""


def univariate(line: Line, name: str, first: float, second: float) -> Draw:
    if name == "NORMAL" and 0 <= second < np.inf:
        return lambda rng, count: rng.normal(first, second**0.5, (count, 1))
    if name == "UNIFORM" and first <= second < np.inf:
        return lambda rng, count: rng.uniform(first, second, (count, 1))
    if name == "LOGNORM" and 0 <= second < np.inf:
        return lambda rng, count: rng.lognormal(first, second**0.5, (count, 1))
    if name == "GAMMA" and first > 0 and 0 < second < np.inf:
        return lambda rng, count: rng.gamma(second, first, (count, 1))
    return line.fail(f"{name} takes {DENSITIES[name]}, but has {first:g} and {second:g}.")


def multinormal(head: Line, labels: list[str], means: Floats, variances: Floats, pairs: list[Line]) -> Draw:
    """Among the `pairs`, CV opens covariances and CR opens correlations. Each follows two labels."""
    deviations = np.sqrt(variances)
    # As correlations, entries of very different sizes keep their digits.
    units = np.where(deviations > 0, deviations, 1.0)
    correlations = np.where(np.eye(len(labels)), deviations > 0, np.nan)
    keyword = ""
    for line in pairs:
        words = list(line.words)
        if words[0].upper() in ("CV", "CR") and len(words) != 3:
            keyword = words.pop(0).upper()
        if not words:
            continue
        if len(words) != 3 or not set(words[:2]) <= set(labels):
            line.fail(f"expected a number after two of the block's entries, {listing(labels)}.")
        i, k = map(labels.index, words[:2])
        value = line.value(words[2]) * (deviations[i] * deviations[k] if keyword == "CR" else 1) / (units[i] * units[k])
        if not (np.isnan(correlations[i, k]) or np.isclose(correlations[i, k], value, atol=0)):
            line.fail(f"a second, different value for {words[0]} and {words[1]}.")
        correlations[i, k] = correlations[k, i] = value
    correlations[np.isnan(correlations)] = 0
    if not np.isfinite(correlations).all() or np.linalg.eigvalsh(correlations)[0] < -1e-6:
        head.fail("no distribution has this block's covariances: their matrix is not positive semidefinite.")
    return lambda rng, count: means + units * rng.multivariate_normal(0 * means, correlations, count, "ignore")
