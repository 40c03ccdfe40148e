"""What acting on a record's answers would have gained, out of sample, beside what a fitted source predicts.

The rows are dealt to folds. A source is fitted to the other folds, the decider acts on each answer as that source
advises, and the fold's own truths settle the gain. A record is a (truths, answers) table of counts for each question.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from infochain.arrays import Floats, expectation
from infochain.calibration.intervals import Z
from infochain.calibration.stakes import Stakes
from infochain.estimation.crossfit import folds
from infochain.estimation.intervals import Interval
from infochain.runtime.progress import tracked

type Fitter = Callable[[list[Floats]], list[Floats]]
"""From each question's counts to its likelihoods."""

SOLVE_SECONDS = 5.0
"""The solves of one backtest should take about this long. Fewer deals, and then fewer folds, keep them to it."""


@dataclass(frozen=True)
class Backtest:
    """For one answer, in the objective's units."""

    predicted: float | None
    """The worth that the fitted source predicts. None if nothing was fitted."""
    gained: Interval
    """By acting on the answers. Each truth counts with the problem's probability of it, if it has rows enough."""
    gained_on_record: float
    """The same with every row counting alike."""


def backtest(
    fit: Fitter, record: list[Floats], stakes: list[Stakes], rng: np.random.Generator, *, repeat: bool = True
) -> Backtest:
    """Cross-validate a kind of source. Without `repeat`, for one that is slow to fit, the rows are dealt once."""
    seconds = stakes[0].problem.solve_seconds() * sum(counts.shape[1] for counts in record)
    affordable = int(SOLVE_SECONDS / seconds)
    parts = min(max(affordable, 3), 10)
    repeats = min(max(affordable // parts, 1), 5) if repeat else 1  # Several deals even out the chance of one.

    held_out = [held for _ in range(repeats) for held in _deal(record, parts, rng)]
    scored = []
    for held in tracked("Backtesting", held_out):
        likelihoods = fit([counts - part for counts, part in zip(record, held)])
        gains = [
            each.gains(each.masses[:, None] * likelihood) if part.any() else part
            for each, likelihood, part in zip(stakes, likelihoods, held)
        ]
        scored.append((_stacked(held) / repeats, _stacked(gains)))
    return summarise(scored, _strata(record, stakes), predicted_worth(fit(record), record, stakes))


def predicted_worth(likelihoods: list[Floats], record: list[Floats], stakes: list[Stakes]) -> float:
    """Of one answer, on average over the record's questions."""
    worths = [each.worth(likelihood) for each, likelihood in zip(stakes, likelihoods)]
    return float(np.average(worths, weights=[counts.sum() for counts in record]))


def summarise(scored: list[tuple[Floats, Floats]], masses: Floats | None, predicted: float | None = None) -> Backtest:
    """From pairs of counts and gains, both (truths, answers). With `masses`, the truths are weighted by them."""
    pooled = _mean([(counts.reshape(1, -1), gains.reshape(1, -1)) for counts, gains in scored], np.ones(1))
    return Backtest(predicted, pooled if masses is None else _mean(scored, masses), pooled.value)


def _stacked(tables: list[Floats]) -> Floats:
    width = max(table.shape[1] for table in tables)
    return np.vstack([np.pad(table, [(0, 0), (0, width - table.shape[1])]) for table in tables])


def _strata(record: list[Floats], stakes: list[Stakes]) -> Floats | None:
    """The weight of each question's each truth, unless one of several questions has too few rows of a truth."""
    masses = np.concatenate([counts.sum() * each.masses for counts, each in zip(record, stakes)])
    rows = _stacked(record).sum(axis=1)
    return masses / masses.sum() if len(record) == 1 or rows[masses > 0].min() >= 3 else None


def _mean(scored: list[tuple[Floats, Floats]], masses: Floats) -> Interval:
    """The stratified mean, where each row of the tables is a stratum."""
    mean = 0.0
    variance = 0.0
    for stratum in np.flatnonzero(masses):
        counts = np.concatenate([counts[stratum] for counts, _ in scored])
        gains = np.concatenate([gains[stratum] for _, gains in scored])
        rows = counts.sum()
        own = float(expectation(counts / rows, gains))
        if math.isinf(own):
            return Interval(own, own, own)  # A decision proved infeasible.
        mean += masses[stratum] * own
        # An imagined row at each extreme keeps a short run of like rows from seeming certain.
        possible = gains[np.isfinite(gains)]
        squares = expectation(counts, (gains - own) ** 2) + (possible.min() - own) ** 2 + (possible.max() - own) ** 2
        variance += masses[stratum] ** 2 * squares / (rows * (rows + 1))
    reach = Z * math.sqrt(variance)
    return Interval(float(mean), float(mean - reach), float(mean + reach))


def _deal(record: list[Floats], parts: int, rng: np.random.Generator) -> list[list[Floats]]:
    """Each fold's counts. Every truth of every question is spread evenly over the folds."""
    dealt = [[np.zeros(counts.shape) for counts in record] for _ in range(parts)]
    turn = 0
    for question, counts in enumerate(record):
        for truth, row in enumerate(counts):
            answers = np.repeat(np.arange(len(row)), row.astype(np.int64))
            for place, fold in enumerate(folds(answers, parts, 1, rng), start=turn):
                dealt[place % parts][question][truth] = np.bincount(fold.test, minlength=len(row))
            turn += len(answers)
    return dealt
