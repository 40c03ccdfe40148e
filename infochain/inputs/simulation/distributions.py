"""Distributions fitted to their 5% and 95% points. Each is returned as its quantile function."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from infochain.arrays import Floats
from infochain.errors import InputError

type Quantile = Callable[[Floats], Floats]
TAILS = np.array([0.05, 0.95])


class Percentiles(NamedTuple):
    """One row's numbers: the 5% and 95% points, the bounds that no value passes, and a hint of skew."""

    low: float
    high: float
    minimum: float = -math.inf
    maximum: float = math.inf
    mode: float | None = None
    median: float | None = None


def _root(function: Callable[[float], float], low: float, high: float, refusal: str) -> float:
    if not function(low) * function(high) <= 0:
        raise InputError(refusal)
    return float(optimize.brentq(function, low, high))


def _located(standard: Quantile, given: Percentiles) -> Quantile:
    """The member of a location-scale family that has this range."""
    first, last = standard(TAILS)
    return lambda u: given.low + (given.high - given.low) * (standard(u) - first) / (last - first)


def _logged(standard: Quantile, given: Percentiles) -> Quantile:
    """The distribution whose logarithm is in a location-scale family."""
    _check_inside(given, 0, math.inf)
    logarithm = _located(standard, Percentiles(math.log(given.low), math.log(given.high)))
    return lambda u: np.exp(logarithm(u))


def _check_inside(given: Percentiles, minimum: float, maximum: float) -> None:
    if not minimum < given.low < given.high < maximum:
        bound = f"above {minimum:g}" if given.low <= minimum else f"below {maximum:g}"
        raise InputError(f"all its values lie {bound}, so its 5% and 95% points must too")


def _gamma(given: Percentiles) -> Quantile:
    _check_inside(given, 0, math.inf)

    def excess(log_shape: float) -> float:
        first, last = special.gammaincinv(math.exp(log_shape), TAILS)
        return math.log(last / first) - math.log(given.high / given.low)

    shape = math.exp(_root(excess, -4, 30, "no shape gives that ratio of high to low"))
    scale = given.high / special.gammaincinv(shape, TAILS[1])
    return lambda u: scale * special.gammaincinv(shape, u)


def _beta(given: Percentiles) -> Quantile:
    minimum = given.minimum if math.isfinite(given.minimum) else 0.0
    maximum = given.maximum if math.isfinite(given.maximum) else 1.0
    _check_inside(given, minimum, maximum)
    low, high = (np.array([given.low, given.high]) - minimum) / (maximum - minimum)

    def shapes(log_first: float) -> tuple[float, float]:
        """The two shapes that put the 95% point in its place."""
        return math.exp(log_first), special.btdtrib(math.exp(log_first), TAILS[1], high)

    fitted = shapes(_root(lambda x: special.betainc(*shapes(x), low) - TAILS[0], -4, 16, "no shapes give it"))
    return lambda u: minimum + (maximum - minimum) * special.betaincinv(*fitted, u)


def _log_mass(start: float, end: float) -> float:
    """log P(start < Z < end) for a standard normal Z, accurate far into either tail."""
    if start > 0:
        start, end = -end, -start
    return special.log_ndtr(end) + math.log(-math.expm1(special.log_ndtr(start) - special.log_ndtr(end)))


def _normal(minimum: float, maximum: float, given: Percentiles) -> Quantile:
    """A normal that has the range after it is cut at its bounds."""
    minimum, maximum = max(minimum, given.minimum), min(maximum, given.maximum)
    if (minimum, maximum) == (-math.inf, math.inf):
        return _located(special.ndtri, given)
    _check_inside(given, minimum, maximum)
    width = given.high - given.low
    start, end = (minimum - given.low) / width, (maximum - given.low) / width  # The range is now 0 to 1.
    if np.allclose([start, end], [-1 / 18, 19 / 18]):  # As with 0.05 to 0.95. An ever wider normal becomes uniform.
        return _located(lambda u: u, given)
    refusal = "the range lies too close to a bound for any truncated normal. A beta, gamma or lognormal can have it"

    def below(point: float, mean: float, sd: float) -> float:
        first, last = (start - mean) / sd, (end - mean) / sd
        return math.exp(_log_mass(first, (point - mean) / sd) - _log_mass(first, last))

    def mean_at(sd: float) -> float:
        reach = 100 * sd * (1 + sd)  # A wide normal's mean lies far outside the bounds.
        return _root(lambda mean: below(0, mean, sd) - TAILS[0], -reach, reach, refusal)

    sd = _root(lambda sd: below(1, mean_at(sd), sd) - TAILS[1], 0.3, 30, refusal)
    mean = mean_at(sd)
    return lambda u: given.low + width * stats.truncnorm.ppf(u, (start - mean) / sd, (end - mean) / sd, mean, sd)


def _peaked(family: Callable[[float], Quantile], given: Percentiles) -> Quantile:
    """The family lies on 0 to 1, and takes its mode. It is symmetric unless a mode or a median is given."""
    name, centre = ("median", given.median) if given.mode is None else ("mode", given.mode)
    if centre is None:
        return _located(family(0.5), given)

    def centre_at(peak: float) -> float:
        first, median, last = family(peak)(np.array([TAILS[0], 0.5, TAILS[1]]))
        share = ((peak if name == "mode" else median) - first) / (last - first)
        return float(given.low + share * (given.high - given.low))

    refusal = f"its {name} must lie between {centre_at(0):.4g} and {centre_at(1):.4g}, but is {centre:g}"
    return _located(family(_root(lambda peak: centre_at(peak) - centre, 0, 1, refusal)), given)


FAMILIES: dict[str, Callable[[Percentiles], Quantile]] = {
    "normal": partial(_normal, -math.inf, math.inf),
    "posnorm": partial(_normal, 0, math.inf),
    "tnorm_0_1": partial(_normal, 0, 1),
    "lognormal": partial(_logged, special.ndtri),
    "beta": _beta,
    "gamma": _gamma,
    "uniform": partial(_located, lambda u: u),
    "triangular": partial(_peaked, lambda peak: partial(stats.triang.ppf, c=peak)),
    "pert": partial(_peaked, lambda peak: partial(special.betaincinv, 1 + 4 * peak, 5 - 4 * peak)),
    "logistic": partial(_located, special.logit),
    "weibull": partial(_logged, lambda u: np.log(-np.log1p(-u))),
}


def fit(family: str, given: Percentiles) -> Quantile:
    """The family's member with this range. If it has none, the error's message is a clause that says why.

    >>> fit("lognormal", Percentiles(4, 16))(np.array([0.05, 0.5, 0.95])).round(6)
    array([ 4.,  8., 16.])
    """
    quantile = FAMILIES[family](given)
    tolerance = 1e-6 * (given.high - given.low)
    if not np.allclose(quantile(TAILS), [given.low, given.high], rtol=0, atol=tolerance):
        raise InputError("no fit has those 5% and 95% points")
    with np.errstate(divide="ignore"):
        least, most = quantile(np.array([0.0, 1.0]))
    if least < given.minimum - tolerance or most > given.maximum + tolerance:
        raise InputError(f"it runs from {least:.4g} to {most:.4g}, past min or max. Only a normal or a beta takes them")
    return quantile
