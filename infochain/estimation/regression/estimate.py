"""From fitted contrasts to the EVPPI and its interval.

A contrast is a decision's regret less that of the decision that is best without information. There are two estimates:

- the plug-in, −E[min of the fitted contrasts], which varies least but trusts the fit;
- the realised gain of taking the decision that the fit prefers, which trusts nothing. It is a little low out of
  fold, and a little high in sample.

The value is the plug-in, kept as near the realised gains as chance allows. Its standard error is that of the
realised gain, which is the efficient influence function of the EVPPI.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from infochain.arrays import Floats
from infochain.estimation.crossfit import Estimate
from infochain.estimation.regression.sample import Sample

_HIDDEN_Z = 4.0
"""An effect of this many standard errors can escape the tests for a signal, so the upper limit allows for one."""
_MISSING_ROWS = 2.0
"""Where the decision seldom changes, a sample may lack this many of the rows in which it does."""


@dataclass(frozen=True, eq=False)
class Fit:
    """Expected contrasts, as (decisions, rows)."""

    in_sample: Floats
    out_of_fold: Floats
    freedom: float = 0.0


def realised_gains(fitted: Floats, contrasts: Floats) -> Floats:
    """In each row, of the decision that the fit prefers. One that proves infeasible, at an edge, gains nothing."""
    gains = -np.take_along_axis(contrasts, fitted.argmin(axis=0)[None], axis=0)[0]
    return np.where(np.isfinite(gains), gains, 0)


def estimate(fit: Fit, contrasts: Floats, sample: Sample) -> tuple[Estimate, float]:
    """The EVPPI, which lies between 0 and the EVPI, with its 95% interval; and its standard error."""
    expected = -fit.in_sample.min(axis=0)
    in_sample = realised_gains(fit.in_sample, contrasts)
    out_of_fold = realised_gains(fit.out_of_fold, contrasts)
    error = max(sample.error(in_sample), sample.error(out_of_fold))
    leeway = min(error, 2 * sample.error(expected - in_sample))
    least, most = sorted([out_of_fold @ sample.weights, in_sample @ sample.weights])
    perfect = -contrasts.min(axis=0)
    evpi = perfect @ sample.weights
    value = float(np.clip(np.clip(expected @ sample.weights, least - leeway, most + leeway), 0, evpi)) + 0.0

    quantile = scipy.special.stdtrit(max(sample.size - 1, 1), 0.975)
    low = min(value, (least + most) / 2 + leeway) - quantile * error
    missing_rows = _MISSING_ROWS / sample.size * evpi / (sample.weights @ (perfect > 0)) if evpi > 0 else 0
    high = value + math.hypot(quantile * error, missing_rows) + _hidden_gain(fit, contrasts, sample)
    ceiling = evpi + math.hypot(quantile * sample.error(perfect), missing_rows)
    return Estimate(value, max(float(low), 0.0), min(float(high), float(ceiling))), error


def _hidden_gain(fit: Fit, contrasts: Floats, sample: Sample) -> float:
    """What effects too small to fit could add: the normal loss integral between each row's two best decisions."""
    if len(contrasts) < 2:
        return 0.0
    rows = np.arange(contrasts.shape[1])
    fitted = fit.in_sample.copy()
    best = fitted.argmin(axis=0)
    least = fitted[best, rows]
    fitted[best, rows] = np.inf
    second = fitted.argmin(axis=0)
    usable = np.isfinite(fitted[second, rows] + contrasts[second, rows] + contrasts[best, rows])
    rows = rows[usable]
    gaps = fitted[second[rows], rows] - least[rows]
    residuals = contrasts[second[rows], rows] - contrasts[best[rows], rows] - gaps
    spread = math.sqrt(residuals**2 @ sample.weights[rows] * (_HIDDEN_Z**2 + fit.freedom) / sample.size)
    if spread == 0:
        return 0.0
    z = gaps / spread
    return float(
        spread * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * scipy.special.ndtr(-z)) @ sample.weights[rows]
    )
