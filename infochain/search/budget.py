"""What a stage of a run may spend.

Work is planned in nominal seconds, which a problem estimates from its sizes and its solvers' counts, so that
a seed fixes the result. Under a time limit, the seconds that solves are seen to take replace the estimates.
"""

import math
from dataclasses import dataclass, replace

from infochain.loss.cost_model import CostModel
from infochain.runtime.compiled import computing_time
from infochain.runtime.limits import current_limits


@dataclass
class Budget:
    """Turns seconds into counts of solves and evaluations, and knows when the time is up."""

    cost_model: CostModel
    deadline: float = math.inf
    """The stage's own, on a clock that stands still during compilation. The run's limits hold as well."""
    seconds: float = math.inf
    """The nominal seconds that are left, for work that is charged as it is done."""

    def remaining(self) -> float:
        """Seconds until the nearest deadline."""
        return max(0.0, min(self.deadline - computing_time(), current_limits().remaining()))

    def expired(self) -> bool:
        return self.remaining() == 0

    @property
    def limited(self) -> bool:
        """Whether there is any deadline."""
        return self.remaining() < math.inf

    @property
    def expensive(self) -> bool:
        """Whether solves take so long that they must be counted one by one."""
        return self.cost_model.expensive

    def ending_in(self, seconds: float | None) -> Budget:
        """This budget with a deadline at most `seconds` from now."""
        if seconds is None:
            return self
        return replace(self, deadline=min(self.deadline, computing_time() + seconds))

    def allowing(self, seconds: float) -> Budget:
        """This budget with so many nominal seconds to `spend`."""
        return replace(self, seconds=seconds)

    def spend(self, seconds: float, *, calls: int = 0) -> None:
        """Charge for work, and for starting it in so many calls of NumPy or a solver."""
        self.seconds -= seconds + 3e-4 * calls

    @property
    def exhausted(self) -> bool:
        return self.seconds <= 0 or self.expired()

    def share(self, fraction: float) -> Budget:
        """This budget with a fraction of the time that is left."""
        return self.ending_in(fraction * self.remaining())

    def solves(self, seconds: float, at_least: float = 0.0) -> float:
        """How many solves over all scenarios fit in these seconds; `at_least` so many, if the deadline allows."""
        return self._count(self.cost_model.solve_seconds(), seconds, at_least)

    def evaluations(self, seconds: float, at_least: float = 0.0) -> float:
        """The same for evaluations of a decision in all scenarios."""
        return self._count(self.cost_model.evaluate_seconds(), seconds, at_least)

    def new_decisions(self, seconds: float, at_least: float = 0.0) -> float:
        """The same for decisions that are solved for, and then evaluated."""
        return self._count(self.cost_model.solve_seconds() + self.cost_model.evaluate_seconds(), seconds, at_least)

    def _count(self, each: float, seconds: float, at_least: float) -> float:
        return min(max(seconds / each, at_least), self.remaining() / each)
