"""Backward induction over given questions, with the option to stop at every step:

    V(answers) = min(the loss of deciding now, min over queries of price + Σ_a V(answers and a))

Losses are weighted by the chance of the answers, so they add. The order of the answers does not matter, so there is one
array for each set of sources that were asked. Its axis for a source runs over all answers to all of its queries.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product

import numpy as np

from infochain.arrays import Floats, first_minimum
from infochain.planning.decisions import joint_sums, merged_rows
from infochain.planning.interviews.members import Query
from infochain.planning.interviews.tree import Node, Tariff
from infochain.runtime.limits import OutOfTime, current_limits
from infochain.runtime.tolerances import ROUNDING, TIE

type Asked = tuple[int, ...]
"""Places among the members, in rising order."""
_MOST_STATES = 10_000_000
"""Each takes three numbers, so 240 MB in all."""
_MOST_ENTRIES = 15_000_000
"""Of the joint likelihood of half the sources in a set."""


class Induction:
    """Among these queries, a list for each member, and within a budget."""

    def __init__(
        self, offers: Sequence[Sequence[Query]], weights: Floats, regrets: Floats, tariff: Tariff, budget: float
    ) -> None:
        self._offers = [each for each in offers if each]
        self._prices = [each[0].member.price for each in self._offers]
        self._tariff = tariff
        self._budget = budget
        present = np.flatnonzero(weights)
        tables = [np.hstack([query.likelihood[present] for query in each]) for each in self._offers]
        # Scenarios in which all answers are equally likely are one. A random projection finds them.
        rng = np.random.default_rng(0)
        marks = sum(((table * rng.random(table.shape[1])).sum(axis=1) for table in tables), np.zeros(len(present)))
        self._shares, rows = merged_rows((np.vstack([tariff.base, regrets]) * weights)[:, present], marks)
        self._tables = [table[rows] for table in tables]
        self._starts = [np.cumsum([0, *(query.likelihood.shape[1] for query in each)]) for each in self._offers]
        self._bases: dict[Asked, Floats] = {}
        self._stopping: dict[Asked, Floats] = {}
        self._values: dict[Asked, Floats] = {}

    def _levels(self) -> Iterator[Iterator[Asked]]:
        """The sets of 1, 2, … members that the budget allows. Each level must be used up before the next."""

        def extended(smaller: list[Asked]) -> Iterator[Asked]:
            for asked in smaller:
                left = self._budget * (1 + ROUNDING) - sum(self._prices[k] for k in asked)
                for k in range(max(asked, default=-1) + 1, len(self._offers)):
                    if self._prices[k] <= left:
                        level.append((*asked, k))
                        yield level[-1]

        level: list[Asked] = [()]
        while level:
            smaller, level = level, []
            yield extended(smaller)

    def reach(self, depth: int, work: float) -> int:
        """How many questions ahead this much work can look, up to `depth`. Work is counted in multiplications."""
        decisions, rows = self._shares.shape
        states = 0
        for reached, level in zip(range(depth), self._levels(), strict=False):
            for asked in level:
                count = math.prod(self._tables[k].shape[1] for k in asked)
                states += count
                work -= count * (rows + 30) * decisions + 30_000 * (decisions + 8 * len(asked))
                if work < 0 or states > _MOST_STATES or (len(asked) > 2 and rows * count**0.67 > _MOST_ENTRIES):
                    return reached
        return depth

    def solve(self, depth: int) -> Induction:
        """For plans of up to this many questions. One question is always finished, though the time is up."""
        sets = [(), *(asked for _, level in zip(range(depth), self._levels(), strict=False) for asked in level)]
        for asked in reversed(sets):
            if depth > 1 and current_limits().expired():
                raise OutOfTime("The time ran out during the induction.")
            sums = joint_sums(self._shares, [self._tables[k] for k in asked])
            self._bases[asked] = next(sums)
            self._stopping[asked] = value = reduce(np.minimum, sums)
            for k, larger, axis in self._further(asked):
                best = np.add.reduceat(self._values[larger], self._starts[k][:-1], axis).min(axis=axis)
                value = np.minimum(value, self._tariff.paid(self._prices[k], best, self._bases[asked]))
            self._values[asked] = value
        return self

    def _further(self, asked: Asked) -> Iterator[tuple[int, Asked, int]]:
        """Each member that may be asked next, the set that results, and the member's axis in it."""
        for k in range(len(self._offers)):
            if k not in asked and (larger := tuple(sorted((*asked, k)))) in self._values:
                yield k, larger, larger.index(k)

    def tree(self, asked: Asked = (), answers: tuple[int, ...] = ()) -> Node:
        """The best plan after these answers, without its decisions. It asks nothing that gains only rounding."""
        least = self._stopping[asked][answers] * (1 - TIE) - ROUNDING * self._values[()]
        chosen = None
        for k, larger, axis in self._further(asked) if self._values[asked][answers] < least else ():
            sums = np.add.reduceat(np.moveaxis(self._values[larger], axis, -1)[answers], self._starts[k][:-1])
            place = int(first_minimum(sums))
            loss = self._tariff.paid(self._prices[k], sums[place], self._bases[asked][answers])
            if loss < least:
                least = loss * (1 - TIE)
                chosen = k, larger, axis, place
        if chosen is None:
            return Node()
        k, larger, axis, place = chosen
        columns = range(*self._starts[k][place : place + 2])
        return Node(self._offers[k][place], [self.tree(larger, (*answers[:axis], a, *answers[axis:])) for a in columns])

    def best_set(self) -> list[Query]:
        """The queries to ask all at once."""
        least = math.inf
        best: list[Query] = []
        for asked, losses in reversed(self._stopping.items()):
            for axis, k in enumerate(asked):
                losses = np.add.reduceat(losses, self._starts[k][:-1], axis)
            loss = float(self._tariff.paid(sum(self._prices[k] for k in asked), losses.min(), self._bases[()]))
            if loss < least * (1 - TIE):
                least = loss
                places = np.unravel_index(first_minimum(losses.ravel()), losses.shape)
                best = [self._offers[k][int(place)] for k, place in zip(asked, places)]
        return best

    def joints(self, weights: Floats) -> tuple[int, Iterator[Floats]]:
        """How many beliefs a plan can end in, and their weights."""
        columns = [[column for query in each for column in query.likelihood.T] for each in self._offers]
        count = sum(each.size for each in self._stopping.values())
        every = (answers for asked in self._stopping for answers in product(*(columns[k] for k in asked)))
        return count, (reduce(np.multiply, answers, weights) for answers in every)
