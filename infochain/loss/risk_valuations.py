"""Valuations for a decider who is not neutral to risk."""

import copy
import math
from typing import cast

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.loss.belief import Belief
from infochain.loss.score import Score
from infochain.loss.valuation import Valuation
from infochain.problems.risk.averse import RiskAverse
from infochain.problems.risk.equivalents import certainty_equivalent
from infochain.problems.risk.gamble import Joint, Policy, StandIn, joint_of, perfect_joint

_FAINT = 1e-6
"""A mean disutility below this share of the EVPI has too few digits, and is computed again from its decisions."""


class AverseValuation(Valuation):
    """For a decider with exponential utility."""

    neutral = False

    def __init__(self, belief: Belief, problem: RiskAverse) -> None:
        super().__init__(belief)
        self._problem = problem
        self.tolerance = problem.tolerance
        self._clairvoyant = float(certainty_equivalent(problem.levels, belief.probabilities, self.tolerance))

    @property
    def evpi(self) -> float:
        if self._belief.incumbent.regret < self._belief.evpi:
            return self.loss(self._belief.incumbent.regret)
        return max(0.0, self._problem.reference - self._clairvoyant) if self._belief.evpi else 0.0

    @property
    def wait_and_see(self) -> float:
        return self._problem.origin + self._clairvoyant

    @property
    def objective(self) -> float:
        return self.wait_and_see + self.evpi

    def vss(self) -> float | None:
        decision = self._problem.mean_value_decision()
        if decision is None:
            return None
        present = self._belief.present
        costs = self._problem.plain_costs(decision, present)
        equivalent = certainty_equivalent(costs, self._belief.probabilities[present], self.tolerance)
        return max(0.0, float(equivalent) - self._clairvoyant - self.evpi)

    def loss(self, loss: float) -> float:
        if loss <= 0:
            return 0.0
        distance = (self._problem.reference - self._clairvoyant) / self.tolerance
        return self.tolerance * float(np.logaddexp(0, math.log(loss) - math.log(self.tolerance) + distance))

    def saving(self, saving: float) -> float:
        return self.evpi - self.loss(self._belief.incumbent.regret - saving) if saving else 0.0

    def loss_of(self, score: Score) -> float:
        if score.loss >= self._belief.incumbent.regret:
            return self.evpi
        if score.loss > _FAINT * self._belief.evpi:
            return min(self.loss(score.loss), self.evpi)
        costs = []
        weights = []
        for answer, number in enumerate(score.decisions):
            joint = self._belief.probabilities * score.column(answer)
            support = np.flatnonzero(joint)
            if support.size:
                costs.append(self._problem.plain_costs(self._belief.cache.decisions[number], support))
                weights.append(joint[support])
        equivalent = certainty_equivalent(np.concatenate(costs), np.concatenate(weights), self.tolerance)
        loss = float(equivalent) - self._clairvoyant
        return min(loss, self.evpi) if loss > _FAINT**2 * self.evpi else 0.0


class JointValuation(Valuation):
    """For a CVaR or a chance constraint, which tie the answers together.

    Without `solving`, a question is valued with the decisions at hand.
    """

    neutral = False

    def __init__(self, belief: Belief, stand_in: StandIn, *, solving: bool = True) -> None:
        super().__init__(belief)
        self._solving = solving
        self.gamble = stand_in.gamble
        self._stand_in = stand_in
        self._shift = belief.wait_and_see - self.gamble.clairvoyant.value

    @property
    def evpi(self) -> float:
        return self.gamble.evpi

    @property
    def wait_and_see(self) -> float:
        return self.gamble.origin + self.gamble.clairvoyant.value

    @property
    def objective(self) -> float:
        return self.gamble.origin + self.gamble.unaided.value

    def vss(self) -> float | None:
        return self.gamble.vss()

    def hasty(self) -> JointValuation:
        return JointValuation(self._belief, self._stand_in, solving=False)

    def policy(self, score: Score) -> Policy:
        joint = joint_for(score, self._belief.probabilities)
        return self.gamble.solve(joint) if self._solving else self.gamble.estimate(joint)

    def loss_of(self, score: Score) -> float:
        return self.gamble.loss(self.policy(score))

    def loss(self, loss: float) -> float:
        return loss + self._shift

    def saving(self, saving: float) -> float:
        return self.evpi - self.loss(self._belief.incumbent.regret - saving)

    def near(self, score: Score) -> Valuation:
        """What the stand-in's decisions lose jointly, and beyond that as much as the estimate exceeds its fit."""
        if self.gamble.refits:
            return self
        near = copy.copy(self)
        policy = self.gamble.estimate(joint_for(score, self._belief.probabilities), self._stand_in.count)
        near._shift = self.gamble.loss(policy) - score.loss
        return near

    def refitted(self, likelihood: Floats, weights: Floats, test: Ints) -> Floats | None:
        if not self.gamble.refits:
            return None
        costs = self.gamble.refitted(joint_of(likelihood.T * weights / weights.sum()), likelihood[test], test)
        return costs - (self._belief.cache.constants + self._belief.cache.least_costs)[test]

    def unaided_regrets(self) -> Floats:
        belief = self._belief
        regrets = self.gamble.unaided_costs(self._stand_in.number) - belief.cache.constants - belief.cache.least_costs
        return regrets - belief.probabilities @ regrets + belief.incumbent.regret

    def decision(self) -> dict[str, float | str]:
        return self.gamble.problem.describe(self.gamble.unaided.decisions[0])

    def decisions(self, score: Score) -> list[dict[str, float | str]]:
        given = zip(score.masses, self.policy(score).decisions)
        return [self.gamble.problem.describe(decision) if mass > 0 else self.decision() for mass, decision in given]


def joint_for(score: Score, probabilities: Floats) -> Joint:
    """The probabilities of a question's answers together with the scenarios."""
    if score.alpha == 0:
        return perfect_joint(score.question.labels, probabilities)
    return joint_of(probabilities * score.column(answer) for answer in range(len(score.masses)))


def valuation_under_risk(belief: Belief) -> Valuation:
    problem = belief.cache.problem
    if isinstance(problem, StandIn):
        return JointValuation(belief, problem)
    return AverseValuation(belief, cast(RiskAverse, problem))
