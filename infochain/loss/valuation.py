"""From the losses that the search works with to the numbers and decisions that are reported.

For a risk-neutral decider they are the same. Under a risk tolerance the search minimises a mean disutility, and a
reported loss is a difference of certainty equivalents: the less of one, the less of the other. Under a CVaR or a
chance constraint the search sees a stand-in, and each reported question is solved again, jointly over its answers.
"""

import math

from infochain.arrays import Floats, Ints
from infochain.loss.belief import Belief
from infochain.loss.score import Score


class Valuation:
    """For a risk-neutral decider."""

    tolerance = math.inf
    neutral = True
    """Whether the search's losses are the reported ones."""

    def __init__(self, belief: Belief) -> None:
        self._belief = belief

    @property
    def evpi(self) -> float:
        return self._belief.incumbent.regret

    @property
    def wait_and_see(self) -> float:
        return self._belief.wait_and_see

    @property
    def objective(self) -> float:
        return self._belief.objective

    def vss(self) -> float | None:
        return self._belief.vss()

    def loss(self, loss: float) -> float:
        """A loss of the search's, as it is reported."""
        return loss

    def saving(self, saving: float) -> float:
        """What it is worth to lose this much less than without an answer."""
        return saving

    def loss_of(self, score: Score) -> float:
        """A question's loss, as it is reported."""
        return min(score.loss, self.evpi)

    def saving_of(self, score: Score) -> float:
        return self.evpi - self.loss_of(score)

    def near(self, score: Score) -> Valuation:
        """The valuation whose `loss` and `saving` suit estimates of this question's, such as held-out ones."""
        return self

    def refitted(self, likelihood: Floats, weights: Floats, test: Ints) -> Floats | None:
        """The test scenarios' regrets under decisions that suit these weights, if the answers are solved together."""
        return None

    def unaided_regrets(self) -> Floats:
        """In each scenario, of deciding without an answer. Their mean is the search's EVPI."""
        return self._belief.cache.regrets([self._belief.incumbent.number])[0]

    def decision(self) -> dict[str, float | str]:
        """The best one without an answer."""
        return self._belief.cache.describe(self._belief.incumbent.number)

    def decisions(self, score: Score) -> list[dict[str, float | str]]:
        """The best one after each answer. Answers that save nothing change nothing."""
        if score.loss >= self._belief.incumbent.regret:
            return [self.decision() for _ in score.decisions]
        return [self._belief.cache.describe(number) for number in score.decisions]


def valuation_of(belief: Belief) -> Valuation:
    """The one that suits the belief's problem."""
    problem = belief.cache.problem
    if problem._neutral:
        return Valuation(belief)
    from infochain.loss.risk_valuations import valuation_under_risk  # It brings in the solvers, which takes time.

    return valuation_under_risk(belief)
