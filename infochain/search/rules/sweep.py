"""Sliding one comparison's threshold along each feature, and pricing the question at each stop.

The scenarios whose answer the comparison decides are summed by bin, and the threshold then passes a bin at a time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from infochain.arrays import Floats, Ints
from infochain.language.boxes import Cases
from infochain.runtime.compiled import inner_kernel, lean_kernel
from infochain.runtime.tolerances import TIE, TINY
from infochain.search.matrix import Cells, RegretMatrix, Response, fill, loss_of, priced
from infochain.search.response import difficulty_of

type Bins = NDArray[np.int32]
"""Narrow integers: the sweep's time goes into reading them."""
BINS_PER_BIT = 128
"""A frontier keeps one rule for each bin of difficulty."""
NO_SAVING = 1 - 1e-9
"""Losses are in units of the loss without an answer."""
_SELDOM = 0.15
"""An answer that is true more often than this stands on its own, however inaccurate the source."""
_TIE_BREAK = 1e-3
"""Questions that save nothing are ranked by this share of what a perfect answer would leave."""


class Pricing(NamedTuple):
    means: Floats
    """Each decision's loss without an answer."""
    source: Response
    error_odds: float
    """(1 − a)/a for a source of accuracy a, and otherwise 0. Such a source errs evenly, so a third answer that is
    seldom true would soak up its errors. No real source is helped by that, and such an answer is ruled out."""
    distinct_decisions: bool
    """Whether two answers that lead to one decision are ruled out too. They would only spread such errors thinner."""
    frontier: Floats
    """For each bin of difficulty, the least loss so far under a perfect answer. Empty if that is not wanted."""


class _Room(NamedTuple):
    """Sums of the rows, with a row for each answer."""

    all_false: Floats
    all_true: Floats
    moved: Floats
    """What the bins passed so far change, if the comparison holds in them."""
    by_bin: Floats
    """The same for each bin."""
    filled: Ints
    """How many scenarios each bin moves."""
    efficient: Ints
    """For each bin of the frontier, the place among the losses that last lowered it, or −1."""


def sweep(
    rows: Floats, pricing: Pricing, bins: Bins, stops: int, cases: Cases, answers: int
) -> tuple[Floats, dict[int, int]]:
    """(features, 2, stops): the loss if the comparison holds up to each stop, and if it holds beyond.

    With it come the bins of the frontier that were lowered, each with its flat place among those losses.

    Args:
        rows: for each scenario, each decision's share of the loss, and then its mass, its heat and a 1.
        bins: (features, scenarios), how many stops lie below each value.
        cases: (2, scenarios), the answer if the comparison does not hold, and if it does.
    """
    losses = np.full((len(bins), 2, stops), np.inf)
    shape = answers, rows.shape[1]
    efficient = np.full(len(pricing.frontier), -1)
    all_false, all_true, moved = np.zeros((3, *shape))
    room = _Room(all_false, all_true, moved, np.zeros((stops + 1, *shape)), np.zeros(stops + 1, np.int64), efficient)
    cells = Cells(
        np.zeros((answers, len(pricing.means))), np.zeros(answers), np.zeros(answers), np.zeros(answers, np.int64)
    )
    _sweep(rows, pricing, bins, cases, np.flatnonzero(cases[0] != cases[1]), room, cells, losses)
    return losses, {k: int(efficient[k]) for k in np.flatnonzero(efficient >= 0).tolist()}


@lean_kernel
def loss_of_labels(matrix: RegretMatrix, source: Response, labels: Ints, cells: Cells) -> float:
    """Of one question. `cells` is room for its sums."""
    fill(cells, matrix, labels)
    return priced(cells, matrix.means, source, 0.5)[0]


@inner_kernel
def _repeats_a_decision(cells: Cells, means: Floats, alpha: float) -> bool:
    """Whether two answers lead to the same decision, if the source guesses evenly."""
    answers = len(cells.masses)
    for j in range(1, answers):
        decision = _decision(cells, j, means, alpha)
        for earlier in range(j):
            if _decision(cells, earlier, means, alpha) == decision:
                return True
    return False


@inner_kernel
def _decision(cells: Cells, answer: int, means: Floats, alpha: float) -> int:
    best = 0
    least = np.inf
    for d in range(len(means)):
        loss = (1 - alpha) * cells.shares[answer, d] + alpha / len(cells.masses) * means[d]
        if loss < least:
            best = d
            least = loss
    return best


@inner_kernel
def _price(
    start: Floats, sign: float, moved: Floats, cells: Cells, pricing: Pricing, guess: float
) -> tuple[float, float]:
    """The loss and α of the cells whose sums are start + sign·moved. No answer may be empty."""
    width = len(pricing.means)
    for j in range(len(start)):
        cells.counts[j] = int(start[j, width + 2] + sign * moved[j, width + 2])
        if cells.counts[j] == 0:
            return np.inf, guess
        cells.masses[j] = max(start[j, width] + sign * moved[j, width], TINY)
        mostly_wrong = cells.masses[j] * (len(start) - 1) < pricing.error_odds * (1 - cells.masses[j])
        if len(start) > 2 and mostly_wrong and cells.masses[j] < _SELDOM:
            return np.inf, guess
        cells.heats[j] = max(start[j, width + 1] + sign * moved[j, width + 1], 0.0)
        for d in range(width):
            cells.shares[j, d] = start[j, d] + sign * moved[j, d]
    loss, alpha = priced(cells, pricing.means, pricing.source, guess)
    if pricing.distinct_decisions and len(start) > 2 and _repeats_a_decision(cells, pricing.means, alpha):
        return np.inf, guess
    if loss < NO_SAVING:
        return loss, alpha
    loss = 1.0
    for j in range(len(start)):
        least = np.inf
        for d in range(width):
            least = min(least, cells.shares[j, d])
        loss += _TIE_BREAK * least
    return loss, alpha


@inner_kernel
def _enter(cells: Cells, pricing: Pricing, efficient: Ints, place: int) -> None:
    """A rule takes a bin of the frontier only if it is clearly better, so that of equals the smaller one stays."""
    k = min(math.ceil(difficulty_of(cells.masses, cells.heats) * BINS_PER_BIT - TIE), len(efficient) - 1)
    loss = loss_of(cells, pricing.means, 0.0, 0.0)
    if loss < pricing.frontier[k] - TIE:
        pricing.frontier[k] = loss
        efficient[k] = place


@lean_kernel
def _sweep(
    rows: Floats,
    pricing: Pricing,
    bins: Bins,
    cases: Cases,
    deciding: Ints,
    room: _Room,
    cells: Cells,
    losses: Floats,
) -> None:
    all_false, all_true, moved, by_bin, filled, efficient = room
    answers, width = moved.shape
    for i in range(len(rows)):
        for column in range(width):
            all_false[cases[0, i], column] += rows[i, column]
            all_true[cases[1, i], column] += rows[i, column]
    for feature in range(len(bins)):
        for i in deciding:
            place = bins[feature, i]
            filled[place] += 1
            leaves = cases[0, i]
            joins = cases[1, i]
            for column in range(width):
                by_bin[place, joins, column] += rows[i, column]
                by_bin[place, leaves, column] -= rows[i, column]
        alpha = other_alpha = 0.5
        passed = 0
        for place in range(len(filled)):
            if filled[place] == 0:
                continue
            for j in range(answers):
                for column in range(width):
                    moved[j, column] = (moved[j, column] if passed else 0.0) + by_bin[place, j, column]
                    by_bin[place, j, column] = 0.0
            passed += filled[place]
            filled[place] = 0
            for above in range(2 if passed < len(deciding) else 0):
                loss, alpha = _price(all_true if above else all_false, 1.0 - 2 * above, moved, cells, pricing, alpha)
                losses[feature, above, place] = loss
                alpha, other_alpha = other_alpha, alpha  # Each side starts from its own last α.
                if len(efficient) and loss < np.inf:
                    _enter(cells, pricing, efficient, (2 * feature + above) * losses.shape[2] + place)
