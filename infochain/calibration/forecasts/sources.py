"""The three kinds of source for one question, each fitted to the counts, tested against them, and backtested.

The paper's source and an accuracy only name a truth. They are fitted to what each answer calls, and fail their test
both if the errors are lopsided and if the answers are graded, as probabilities are, and so say more than a call does.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import xlogy

from infochain.arrays import Floats
from infochain.calibration.backtest import SOLVE_SECONDS, Backtest, backtest, summarise
from infochain.calibration.comparison import (
    ACCURACY,
    LEAST_ERRORS,
    LIKELIHOOD,
    PAPER,
    FittedSource,
    deviance_p_value,
    fit_accuracy,
    table_of,
)
from infochain.calibration.forecasts.bins import clusters
from infochain.calibration.forecasts.smoothing import smoothed_likelihood
from infochain.calibration.forecasts.tally import NO_CALL, Tally, cross_counts
from infochain.calibration.stakes import Stakes
from infochain.inputs.tables.forecasts import Forecasts, Labels
from infochain.theory.channels import GuessingChannel
from infochain.theory.likelihood import LikelihoodSource
from infochain.theory.pseudoenergy import cell_depth
from infochain.theory.sources import CapacitySource, CellSource


@dataclass(frozen=True, eq=False)
class Setting:
    """The question's cells, from the problem or else from the record's base rates."""

    masses: Floats
    heats: Floats
    stakes: Stakes | None
    rng: np.random.Generator


def fit_sources(tally: Tally, test: LikelihoodSource, setting: Setting) -> dict[str, FittedSource]:
    """By kind. `test` is the smoothed table, with its rows named for the problem."""

    def smooth(record: list[Floats]) -> list[Floats]:
        return [smoothed_likelihood(record[0], tally.beliefs)]

    checked = backtest(smooth, [tally.counts], [setting.stakes], setting.rng) if setting.stakes else None
    log_likelihood = float(xlogy(tally.counts, smooth([tally.counts])[0]).sum())
    return {
        PAPER: _calling_source(_fit_paper, tally, setting),
        ACCURACY: _calling_source(_fit_accuracy, tally, setting),
        LIKELIHOOD: FittedSource(test, log_likelihood, 1.0, checked),
    }


def at_face_value(record: Forecasts, tally: Tally, stakes: Stakes) -> Backtest:
    """Acting as if every label were true, or every probability right. Nothing is fitted, so no row is held out."""
    if isinstance(record.answers, Labels):
        beliefs = np.eye(len(tally.states), len(tally.states) + 1)
        return summarise([(tally.confusion, stakes.gains(beliefs))], stakes.masses)
    # Like probabilities share a solve, if there are more than time allows.
    affordable = max(min(int(SOLVE_SECONDS / stakes.problem.solve_seconds()), 1000), len(tally.answers))
    if record.answers.ndim == 2:
        places, means = clusters(record.answers, min(affordable, 200))
    else:
        values, places = np.unique(record.answers, return_inverse=True)
        places = places * min(len(values), affordable) // len(values)
        means = np.bincount(places, record.answers) / np.bincount(places)
    return summarise([(cross_counts(record.truths, places), stakes.gains(tally.by_state(means)))], stakes.masses)


def _fit_paper(confusion: Floats, setting: Setting) -> CellSource:
    """The likeliest α, as the capacity that gives it on this question. One question cannot show a slope."""
    masses = setting.masses
    counts = confusion[:, :NO_CALL] + confusion[:, [NO_CALL]] * masses  # No call is as good as a guess.

    def cost(alpha: float) -> float:
        return -float(xlogy(counts, GuessingChannel(alpha, masses).likelihood(np.arange(len(masses)))).sum())

    least = min(LEAST_ERRORS / max(float(counts.sum(axis=1) @ (1 - masses)), 1), 0.5)
    alpha = minimize_scalar(cost, bounds=(least, 1), options={"xatol": 1e-8}).x
    alpha = min(1.0, alpha, key=cost)
    return CapacitySource(capacity=float(cell_depth(masses, setting.heats, alpha)))


def _fit_accuracy(confusion: Floats, setting: Setting) -> CellSource:
    guessed_right = confusion[:, NO_CALL].sum() / len(setting.masses)
    return fit_accuracy(confusion.trace() + guessed_right, confusion.sum())


def _calling_source(fit: Callable[[Floats, Setting], CellSource], tally: Tally, setting: Setting) -> FittedSource:
    def tables(record: list[Floats]) -> list[Floats]:
        table = table_of(fit(record[0], setting), setting.masses, setting.heats)
        return [np.column_stack([table, np.zeros(len(table))])]

    confusion = tally.confusion
    # An answer's chance is that of its call, times its share of that call, which is the same under every truth.
    given = tally.counts.sum(axis=0)
    shares = given / np.maximum(confusion.sum(axis=0), 1)[tally.calls]
    chances = tables([confusion])[0][:, tally.calls] * shares
    uncalled = np.flatnonzero(confusion.sum(axis=0)[:NO_CALL] == 0)
    silent = tally.calls == NO_CALL
    chances *= 1 - given[silent].sum() / given.sum()
    chances[:, silent] = given[silent] / given.sum()

    truths = tally.counts.sum(axis=1, keepdims=True)
    answers = int(np.count_nonzero(given)) + len(uncalled)
    freedom = len(truths) * (answers - 1) - (answers - len(truths)) - 1
    p_value = deviance_p_value(tally.counts, truths * chances, freedom)
    checked = backtest(tables, [confusion], [setting.stakes], setting.rng) if setting.stakes else None
    return FittedSource(fit(confusion, setting), float(xlogy(tally.counts, chances).sum()), p_value, checked)
