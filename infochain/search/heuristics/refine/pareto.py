"""Pareto local search, for few scenarios: keep every undominated question, and try all its neighbours.

A neighbour moves one scenario, swaps two, or merges two cells. Each changes two cells only, and a changed cell is
the union of two sets whose sums are known. So all neighbours of a batch of questions are priced at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.runtime.compiled import lean_kernel
from infochain.search.frontier import SAME_DIFFICULTY, efficient
from infochain.search.heuristics.refine.descent import Partition
from infochain.search.matrix import LEAST_MASS, RegretMatrix, least
from infochain.theory.pseudoenergy import cell_difficulty
from infochain.theory.questions import set_partitions

_BATCH = 16
"""Questions expanded at once. More of them save calls, but some are dominated by the others' neighbours."""
# The nominal seconds for each pair of scenarios in one expansion: for its difficulty, and for each decision.
_PAIR_SECONDS = 1e-7
_ENTRY_SECONDS = 1e-9

# A set of scenarios is a vector of sums: its mass, its heat, and its share of each decision's regret.
_MASS, _HEAT, _SHARES = range(3)


class _Archive(NamedTuple):
    """Undominated questions, by rising difficulty."""

    points: Floats
    """(questions, 2): the difficulty and the loss."""
    labels: Ints
    expanded: np.ndarray

    def admits(self, points: Floats) -> np.ndarray:
        """Whether each point would enter."""
        easier = np.searchsorted(self.points[:, 0], points[..., 0] + SAME_DIFFICULTY, "right")
        # A newcomer must gain a millionth of the EVPI. Less would fill the archive with near copies.
        return points[..., 1] < np.append(np.inf, self.points[:, 1])[easier] - 1e-6

    def joined(self, points: Floats, labels: Ints) -> _Archive:
        points = np.vstack([self.points, points])
        expanded = np.append(self.expanded, np.zeros(len(labels), dtype=bool))
        kept = efficient(points[:, 0], points[:, 1])
        return _Archive(points[kept], np.vstack([self.labels, labels])[kept], expanded[kept])


def whole_frontier(table: RegretMatrix) -> tuple[Floats, list[Ints]]:
    """The difficulties and the labels of the table's frontier, from all questions on a handful of scenarios."""
    count = len(table.masses)
    bits = 1 << np.arange(count)
    members = np.arange(2**count)[:, None] & bits > 0
    losses = np.where(members[:, :, None], table.shares, 0).sum(axis=1).min(axis=1)
    labels = set_partitions(count)
    cells = (labels[:, None, :] == np.arange(count)[:, None]) @ bits
    difficulties = cell_difficulty((members @ table.masses)[cells], (members @ table.heats)[cells])
    kept = efficient(difficulties, losses[cells].sum(axis=1))
    return difficulties[kept], list(labels[kept].astype(np.int64))


def pareto_search(
    table: RegretMatrix, frontier: list[Partition], seconds: float, expired: Callable[[], bool]
) -> tuple[Floats, list[Ints]]:
    """The difficulties and the labels of the frontier that this one leads to, within nominal `seconds`."""
    points = np.array([(partition.difficulty, partition.perfect_loss) for partition in frontier])
    archive = _Archive(points, np.array([partition.labels for partition in frontier]), np.zeros(len(points), bool))
    scenarios = np.column_stack([table.masses, table.heats, table.shares])
    each = len(scenarios) ** 2 * (_PAIR_SECONDS + _ENTRY_SECONDS * len(table.means))
    for _ in range(1 + int(seconds / each / _BATCH)):
        waiting = np.flatnonzero(~archive.expanded)
        if waiting.size == 0 or expired():
            break
        # An even pick spreads a budget that runs out over the whole frontier.
        batch = waiting[:: -(-len(waiting) // _BATCH)]
        archive.expanded[batch] = True
        archive = _expand(archive, scenarios, archive.labels[batch])
    return archive.points[:, 0], list(archive.labels)


def _expand(archive: _Archive, scenarios: Floats, labels: Ints) -> _Archive:
    """The archive with the undominated neighbours of these questions. The first axis is always the question."""
    labels = np.array([np.unique(row, return_inverse=True)[1] for row in labels])
    rows = np.arange(len(labels))[:, None]
    size = labels.max() + 2  # The last cell is empty, so that a move can open it.
    cells = (labels[:, None, :] == np.arange(size)[:, None]) @ scenarios
    alone = np.broadcast_to(scenarios, (len(labels), *scenarios.shape))
    rest = cells[rows, labels] - scenarios
    nothing = np.zeros((len(labels), 1, scenarios.shape[1]))

    parts = _unions(cells, nothing)[:, :, 0]
    total = parts.sum(axis=1)[:, None, None]
    own = parts[rows, labels][:, :, None]

    moves = total + _unions(rest, nothing) - own + _unions(alone, cells) - parts[:, None]
    q, scenario, cell = np.nonzero(archive.admits(moves) & (labels[:, :, None] != np.arange(size)))
    moved = labels[q]
    moved[np.arange(len(q)), scenario] = cell
    archive = archive.joined(moves[q, scenario, cell], moved)

    replaced = _unions(rest, alone) - own
    swaps = total + replaced + replaced.swapaxes(1, 2)
    q, first, second = np.nonzero(archive.admits(swaps) & (labels[:, :, None] < labels[:, None, :]))
    swapped = labels[q]
    swapped[np.arange(len(q)), first] = labels[q, second]
    swapped[np.arange(len(q)), second] = labels[q, first]
    archive = archive.joined(swaps[q, first, second], swapped)

    merges = total + _unions(cells, cells) - parts[:, :, None] - parts[:, None]
    q, first, second = np.nonzero(archive.admits(merges) & np.tri(size, k=-1, dtype=bool))
    merged = np.where(labels[q] == first[:, None], second[:, None], labels[q])
    return archive.joined(merges[q, first, second], merged)


def _unions(first: Floats, second: Floats) -> Floats:
    """(questions, first's sets, second's sets, 2): the difficulty and the loss that each union adds as a cell."""
    points = np.empty((*first.shape[:2], second.shape[1], 2))
    # Another memory layout would be compiled anew.
    _price_unions(np.require(first, requirements=["C", "W"]), np.require(second, requirements=["C", "W"]), points)
    return points


@lean_kernel
def _price_unions(first: Floats, second: Floats, points: Floats) -> None:
    for q in range(len(points)):
        for a in range(first.shape[1]):
            for b in range(second.shape[1]):
                mass = min(max(first[q, a, _MASS] + second[q, b, _MASS], LEAST_MASS), 1.0)
                points[q, a, b, 0] = -(first[q, a, _HEAT] + second[q, b, _HEAT]) * np.log2(mass)
                points[q, a, b, 1] = least(first[q, a, _SHARES:], 1.0, second[q, b, _SHARES:], 1.0)
