"""What the steps after the first share."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from infochain.estimation.crossfit import can_hold_out
from infochain.loss.belief import Belief
from infochain.loss.valuation import Valuation
from infochain.runtime.stages import Stages
from infochain.search.search import Search
from infochain.search.stand_in import stand_in
from infochain.search.starts import Starts, starting_decisions
from infochain.study.knowledge import Knowledge
from infochain.study.steps.check import Arguments

if TYPE_CHECKING:
    from infochain.problems.risk.gamble import Gamble


class Stream(IntEnum):
    """Each stage has random numbers of its own, so that its draws do not depend on another's."""

    BEST = 0
    RULES = 1
    HOLDOUT = 2
    RANKING = 3
    BASELINE = 4
    BOUND = 5
    KNOWLEDGE = 6
    PLAN = 7


@dataclass(frozen=True, eq=False)
class Run:
    job: Arguments
    stages: Stages
    belief: Belief
    valuation: Valuation
    gamble: Gamble | None = None
    """Under a CVaR or a chance constraint."""

    @property
    def tied(self) -> Gamble | None:
        """The gamble, if it ties the answers together. The belief is then over its stand-in."""
        return self.gamble if self.gamble is not None and self.gamble.untied is None else None

    def search(self, stream: Stream, knowledge: Knowledge | None = None, *, frontier: bool = False) -> Search:
        """A fresh search. With `knowledge`, it is on the problem as the source sees it."""
        job = self.job
        rng = np.random.default_rng([job.seed, int(stream)])
        if knowledge is None:
            return Search(self.belief, job.source, rng, job.reduction, job.cost, frontier)
        return Search(knowledge.belief, stand_in(job.source, self.belief), rng, job.reduction, job.cost, frontier)

    @cached_property
    def starts(self) -> Starts:
        """The starting decisions, which are found when first needed."""
        if self.belief.evpi == 0:
            return Starts([self.belief.here_and_now.number], complete=False)
        return starting_decisions(self.search(Stream.RULES))

    @property
    def holds_out(self) -> bool:
        return self.job.holdout > 0 and can_hold_out(self.belief)
