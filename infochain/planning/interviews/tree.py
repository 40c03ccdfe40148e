"""A plan as a tree, and what it loses in each scenario."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from infochain.arrays import Floats
from infochain.loss.belief import Belief
from infochain.planning.interviews.members import Query
from infochain.problems.risk.averse import RiskAverse


@dataclass(frozen=True, eq=False)
class Tariff:
    """What paying a price does to a loss: growth·loss + fee·base.

    For a risk-neutral decider it adds the price. Under a risk tolerance ρ it multiplies all disutility by
    exp(price/ρ), including the base, which is what is left even if the scenario is known.
    """

    base: Floats
    people: float
    """They share each price."""
    tolerance: float = math.inf

    @classmethod
    def of(cls, belief: Belief, people: float, tolerance: float) -> Tariff:
        if tolerance == math.inf:
            return cls(np.ones(len(belief.probabilities)), people)
        problem = cast(RiskAverse, belief.cache.problem)
        exponents = np.where(belief.probabilities > 0, problem.levels - problem.reference, -np.inf) / tolerance
        return cls(np.exp(exponents), people, tolerance)

    def paid(self, price: float, loss: Floats | float, base: Floats | float) -> Floats:
        each = price / self.people
        if self.tolerance == math.inf:
            return np.add(loss, each * base)
        rise = math.expm1(min(each / self.tolerance, 40.0))  # No answer is worth so many tolerances.
        return np.add(loss, rise * (loss + self.tolerance * base))


@dataclass(eq=False)
class Node:
    """Ask the query, and go on with the child of its answer; or, without a query, decide."""

    query: Query | None = None
    children: list[Node] = field(default_factory=list)
    decision: int = 0
    """A row of the regret matrix."""

    @classmethod
    def asking(cls, queries: Sequence[Query]) -> Node:
        """All of these, whatever the answers."""
        if not queries:
            return cls()
        return cls(queries[0], [cls.asking(queries[1:]) for _ in queries[0].likelihood.T])

    def branches(self, weights: Floats) -> Iterator[tuple[Node, Floats]]:
        """Each child, with the joint probability of each scenario and of getting there."""
        if self.query is not None:
            yield from ((child, weights * column) for child, column in zip(self.children, self.query.likelihood.T))

    def walk(self, weights: Floats) -> Iterator[tuple[Node, Floats]]:
        """The same for this node and all below it."""
        yield self, weights
        for child, joint in self.branches(weights):
            yield from child.walk(joint)

    def leaves(self, weights: Floats) -> Iterator[tuple[Node, Floats]]:
        return ((node, joint) for node, joint in self.walk(weights) if node.query is None)

    def queries(self) -> list[Query]:
        below = (query for child in self.children for query in child.queries())
        return [] if self.query is None else list(dict.fromkeys([self.query, *below]))

    def decide(self, weights: Floats, regrets: Floats) -> Node:
        """Give each leaf its best decision."""
        for leaf, joint in self.leaves(weights):
            leaf.decision = int((regrets @ joint).argmin())
        return self

    def losses(
        self, regrets: Floats, tariff: Tariff | None = None, guessing: dict[Query, Floats] | None = None
    ) -> Floats:
        """In each scenario, and with a tariff including the prices.

        Args:
            guessing: for some queries, chances of their answers that stand in for the likelihood.
        """
        if self.query is None:
            return regrets[self.decision]
        likelihood = (guessing or {}).get(self.query, self.query.likelihood)
        total = np.zeros(regrets.shape[1])
        for child, column in zip(self.children, likelihood.T):
            total += column * child.losses(regrets, tariff, guessing)
        return total if tariff is None else tariff.paid(self.query.member.price, total, tariff.base)

    def cost(self, weights: Floats) -> float:
        """The expected sum of the prices."""
        return float(sum(node.query.member.price * joint.sum() for node, joint in self.walk(weights) if node.query))


def standard_errors(gains: Floats, weights: Floats, probabilities: Floats) -> float:
    """How many of them Σ weights·gains is above 0, if each row is a draw with its probability."""
    total = float(weights @ gains)
    error = float(np.hypot.reduce(weights * gains - probabilities * total))
    return total / error if error else math.inf if total > 0 else 0.0
