"""The least CVaR of the whole gamble, from a problem that can only minimise expected costs.

CVaR is the largest mean over all tails: the parts of the outcomes that have probability 1 − level. A master problem
finds the tail that is worst for the decisions so far. Each answer is then solved with that tail weighted up, which
gives a lower bound and a new decision. The master's duals mix each answer's decisions, and on a convex problem that
mixture is optimal. On another, the best single decisions are taken, and a gap may remain.
"""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from infochain.arrays import Floats
from infochain.problems.protocol import bound_of
from infochain.problems.risk.gamble import Joint, Policy
from infochain.runtime.limits import OutOfTime, current_limits
from infochain.solvers.linear.methods.highs import loaded
from infochain.solvers.linear.methods.milp import Milp

if TYPE_CHECKING:
    from infochain.problems.risk.cvar import Cvar

_ROUNDS = 80
_CONVERGED = 1e-9
_EXACT = 1e-6
"""Shares of the costs' spread: the gap at which to stop, and one that still counts as none."""


class _Master:
    """Maximise Σ θ_a over the tail, where θ_a is at most what each decision for answer a adds to the value."""

    def __init__(self, gamble: Cvar, joint: Joint, level: float, spread: float) -> None:
        self._gamble = gamble
        self._joint = joint
        self._level = level
        self._spread = spread
        # Probabilities and costs are scaled to about 1, where the solver's tolerances are meant.
        self._weights = joint.data * joint.nnz
        given = np.diff(joint.indptr) > 0
        size = np.array([(1 - gamble.level) * joint.nnz])
        milp = Milp(
            row=np.zeros(joint.nnz, dtype=np.int64),
            column=np.arange(joint.nnz),
            value=np.ones(joint.nnz),
            cost=np.append(np.zeros(joint.nnz), -1.0 * given),
            lower=np.append(np.zeros(joint.nnz), np.where(given, -np.inf, 0)),
            upper=np.append(self._weights, np.where(given, np.inf, 0)),
            row_lower=size,
            row_upper=size,
            integer=np.zeros(joint.nnz + len(given), dtype=bool),
        )
        self._highs = loaded(milp, "The worst tail", {"presolve": "off"})
        self.offers: list[tuple[int, Floats]] = []
        """The answer and the decision of each row after the first."""

    def add(self, answer: int, decision: Floats, costs: Floats) -> None:
        own = np.arange(*self._joint.indptr[answer : answer + 2])
        costs = (costs - self._level) / self._spread
        limit = self._gamble.of_mean * self._weights[own] @ costs
        columns = np.append(own, self._joint.nnz + answer).astype(np.int32)
        self._highs.addRow(-np.inf, limit, len(columns), columns, np.append(-self._gamble.of_excess * costs, 1.0))
        self.offers.append((answer, decision))

    def solve(self) -> tuple[float, Floats, Floats]:
        """The value of the best mixture, the outcomes' weights with the tail weighted up, and each offer's share."""
        highs = self._highs
        highs.run()
        solution = highs.getSolution()
        count = self._joint.nnz
        self._gamble.work += 2e-4 + 7e-7 * count + 3e-8 * highs.getNumNz()
        tail = np.clip(solution.col_value[:count], 0, self._weights) / count
        value = self._level - highs.getObjectiveValue() * self._spread / count
        weights = self._gamble.of_mean * self._joint.data + self._gamble.of_excess * tail
        return value, weights, np.abs(solution.row_dual[1:])


def mix_decisions(gamble: Cvar, joint: Joint) -> Policy:
    """The best policy that a mixture of solves gives, with its gap."""
    problem = gamble.problem
    count = len(gamble.probabilities)
    outcomes = {a: slice(*joint.indptr[a : a + 2]) for a in np.flatnonzero(np.diff(joint.indptr)).tolist()}

    def costs_after(answer: int, decision: Floats) -> Floats:
        scenarios = joint.indices[outcomes[answer]].astype(np.int64)
        gamble.work += 3e-5 + problem.evaluate_seconds() * len(scenarios) / count
        return problem.evaluate(decision, scenarios) + gamble.offsets[scenarios]

    def best_after(answer: int, weights: Floats) -> tuple[Floats, float]:
        """The best decision under these weights of the answer's outcomes, and a bound on their weighted cost."""
        measure = np.zeros(count)
        measure[joint.indices[outcomes[answer]]] = weights / weights.sum()
        solution = problem.solve(measure)
        gamble.work += 1e-4 + problem.solve_seconds() * len(weights) / count
        return solution.decision, float(weights.sum() * (bound_of(solution) + measure @ gamble.offsets))

    first = gamble.decisions[0] if gamble.decisions else problem.solve(gamble.probabilities).decision
    costs = gamble.costs_of(first)[joint.indices]
    spread = float(np.ptp(costs)) or max(abs(float(costs[0])), 1.0)
    noise = problem.noise(float(np.abs(costs).max()))
    master = _Master(gamble, joint, gamble.judged(costs, joint.data).number, spread)
    for answer, own in outcomes.items():
        master.add(answer, first, costs[own])
    upper, weights, shares = master.solve()
    solved = np.full(joint.nnz, np.nan)
    bounds = np.zeros(joint.shape[0])
    lower = -math.inf
    with suppress(OutOfTime):
        for _ in range(_ROUNDS):
            changed = [answer for answer, own in outcomes.items() if (weights[own] != solved[own]).any()]
            if not changed or upper - lower <= _CONVERGED * spread + noise or current_limits().expired():
                break
            for answer in changed:
                decision, bounds[answer] = best_after(answer, weights[outcomes[answer]])
                master.add(answer, decision, costs_after(answer, decision))
            solved = weights
            lower = max(lower, float(bounds.sum()))
            upper, weights, shares = master.solve()

    used = [(share, *offer) for share, offer in zip(shares, master.offers) if share > _CONVERGED]
    decisions = [first] * joint.shape[0]
    parts: dict[int, list[tuple[float, Floats]]] = {}
    for share, answer, decision in used:
        parts.setdefault(answer, []).append((share, decision))
        if not problem.convex:
            gamble.keep([decision])
    for answer, mixed in parts.items():
        decisions[answer] = max(mixed, key=lambda part: part[0])[1]
        if problem.convex and len(mixed) > 1:
            decisions[answer] = np.average([part[1] for part in mixed], axis=0, weights=[part[0] for part in mixed])
        costs[outcomes[answer]] = costs_after(answer, decisions[answer])
    policy = gamble.judged(costs, joint.data)
    # The bound is for a solve's weights, which may give the mean a little more than the user does.
    gap = policy.value + (gamble.of_mean - 1 + gamble.weight) * (policy.mean - policy.value) - lower
    return policy._replace(decisions=decisions, gap=gap if gap > _EXACT * spread + 10 * noise else 0.0)
