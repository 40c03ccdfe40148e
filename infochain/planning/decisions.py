"""The decisions that a plan chooses among, and their expected regrets after several independent answers."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import batched

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.loss.belief import Belief
from infochain.runtime.limits import OutOfTime, current_limits
from infochain.search.budget import Budget
from infochain.search.starts import Starts

INFEASIBLE = 1e200
"""Stands in for an infinite regret, so that a scenario of weight 0 drops out of a matrix product."""
_SOLVE_SECONDS = 12.0
"""What the solves for one plan may take, besides those for its final decisions."""
_EXACT_SECONDS = 30.0
"""What they may take if that proves the plan optimal."""


class DecisionPool:
    """Rows of the regret matrix, the incumbent's first. A table's are all there; a program's grow with each solve."""

    def __init__(self, belief: Belief, starts: Starts) -> None:
        self.belief = belief
        self.complete = starts.complete
        self.numbers = list(dict.fromkeys([belief.incumbent.number, *starts.numbers]))
        """The cache's number of each row."""
        self.starting = len(self.numbers)
        """So many rows were there before any plan, and so flatter none."""
        self.regrets = np.minimum(belief.cache.regrets(self.numbers), INFEASIBLE)
        self._budget = Budget(belief.cache.cost_model)
        self._most_rows = int(min(4000, 2e7 / len(belief.probabilities)))
        self.room = 0 if self.complete else int(min(self._budget.new_decisions(_SOLVE_SECONDS), self._most_rows))
        """How many more solves the time and the memory allow."""

    def add(self, numbers: Iterable[int]) -> None:
        if fresh := [number for number in dict.fromkeys(numbers) if number not in self.numbers]:
            self.regrets = np.vstack([self.regrets, np.minimum(self.belief.cache.regrets(fresh), INFEASIBLE)])
            self.numbers += fresh

    def solve_all(self, count: float, joints: Iterator[Floats]) -> bool:
        """Add the best decision under each of so many weights, if that can be done. Many may share a decision."""
        if count > self._budget.solves(_EXACT_SECONDS):
            return False
        room, known = self.room, len(self.numbers)
        for batch in batched(joints, 64):
            if len(self.numbers) - known > room or len(self.solve(batch)) < len(batch):
                return False
        return True

    def solve(self, joints: Iterable[Floats]) -> list[int]:
        """Add the best decision under each of these weights, as far as the time limit allows. Returns their rows."""
        cache = self.belief.cache
        measures = (joint / joint.sum() if joint.any() else self.belief.probabilities for joint in joints)
        rows: list[int] = []
        with suppress(OutOfTime):
            for batch in batched(measures, 64):
                if current_limits().expired():
                    break
                self.room = max(0, self.room - len(batch))
                found = [solved.number for solved in cache.solve(batch)]
                self.add(found)
                rows += map(self.numbers.index, found)
        return rows


def joint_likelihood(tables: Sequence[Floats], rows: int) -> Floats:
    """(rows, combinations of answers), from a (rows, answers) table for each of some independent sources."""
    joint = np.ones((rows, 1))
    for table in tables:
        joint = (joint[:, :, None] * table[:, None, :]).reshape(rows, -1)
    return joint


def halves(tables: Sequence[Floats], rows: int) -> tuple[Floats, Floats]:
    """The joint likelihoods of the first sources and of the others, which take far less memory than that of all."""
    widths = [table.shape[1] for table in tables]
    split = min(range(len(tables) + 1), key=lambda k: math.prod(widths[:k]) + math.prod(widths[k:]))
    return joint_likelihood(tables[:split], rows), joint_likelihood(tables[split:], rows)


def joint_sums(weights: Floats, tables: Sequence[Floats]) -> Iterator[Floats]:
    """For each row w of the weights, Σ_i w_i·Π_k q_k(a_k | i), with an axis for each source's answer a_k."""
    left, right = halves(tables, weights.shape[1])
    shape = [table.shape[1] for table in tables]
    return (((left.T * row) @ right).reshape(shape) for row in weights)


def merged_rows(weights: Floats, labels: Floats | Ints) -> tuple[Floats, Ints]:
    """The sums of the weights' columns over scenarios with the same label, and one scenario with each label."""
    _, first, groups = np.unique(labels, return_index=True, return_inverse=True)
    return np.array([np.bincount(groups, row) for row in weights]), first
