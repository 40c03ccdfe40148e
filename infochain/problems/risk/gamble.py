"""The whole gamble: a decision for each answer, chosen together, and judged over scenarios and answers at once.

An outcome is an answer with a scenario, and a `Joint` holds the outcomes' probabilities. One number ties the answers
together: CVaR's threshold, or the price of a failure. With that number fixed, the decisions at hand make an ordinary
table, on which questions are searched. A question that is reported is then solved jointly.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from infochain.arrays import Bools, Floats, Ints
from infochain.problems.protocol import Problem
from infochain.problems.table import TableProblem
from infochain.runtime.limits import OutOfTime, current_limits, overtime, within
from infochain.runtime.tolerances import TIE

type Joint = sparse.csr_array
"""(answers, scenarios) probabilities, with no zero stored. Arrays over outcomes are in the order of its entries."""

_KEPT_ANSWERS = 6
_MOST_AT_HAND = 250
"""Of a solve's decisions so many stay at hand, until there are so many in all."""
_SEEDS = 60
_SEED_SECONDS = 1.5
"""Solves for made-up answers give the first decisions at hand: so many, or for so long."""
_BLENDS = 60
_BLEND_SECONDS = 0.5
"""The same for mixtures of those decisions, which cost only an evaluation."""
_REFIT_SECONDS = 0.08
"""Cross-fitting makes up to a hundred fits, which are solved jointly if one solve takes less."""
_ENUMERATED_SECONDS = 10.0
"""A program's decisions are enumerated if evaluating them all takes less."""


def joint_of(columns: Iterable[Floats]) -> Joint:
    """From each answer's probabilities together with the scenarios."""
    return sparse.csr_array(sparse.vstack([sparse.csr_array(column[None]) for column in columns]))


def perfect_joint(labels: Ints, probabilities: Floats) -> Joint:
    """For answers that name each scenario's cell without error."""
    present = np.flatnonzero(probabilities)
    return sparse.csr_array((probabilities[present], (labels[present], present)), shape=(labels.max() + 1, len(labels)))


def answers_of(joint: Joint) -> Ints:
    """Each outcome's answer."""
    return np.repeat(np.arange(joint.shape[0]), np.diff(joint.indptr))


class Policy(NamedTuple):
    """A decision for each answer. Amounts are costs, counted from the gamble's origin."""

    value: float
    """Infinite if no policy is known."""
    decisions: Sequence[Floats] = ()
    mean: float = math.nan
    number: float = math.nan
    """The threshold, or the price of a failure."""
    failed: Bools | None = None
    """(chance constraints, outcomes)"""
    gap: float = 0.0
    """How much lower another policy's value may be."""


class StandIn(TableProblem):
    """What the search sees of a gamble: the first `count` decisions at hand, with the number fixed."""

    _neutral = False

    def __init__(self, gamble: Gamble, number: float, count: int) -> None:
        super().__init__(gamble.costs_at(number, count), sense="min", scenarios=gamble.problem.scenarios)
        self.gamble = gamble
        self.number = number
        self.count = count


class Gamble(ABC):
    """Solves a problem jointly over the answers, and keeps the decisions that it meets."""

    untied: Problem | None = None
    """If the answers turn out not to be tied together, the ordinary problem that is left."""
    least_over_numbers = True
    """Whether a question's value is the least of the stand-in's over all numbers. If not, it is about the largest."""

    def __init__(self, problem: Problem) -> None:
        self.problem, constants = problem.centred()
        self.probabilities = problem.scenarios.probabilities
        self.present = np.flatnonzero(self.probabilities)
        self.origin = float(self.probabilities @ constants)
        self.offsets = constants - self.origin
        """What turns the centred problem's costs into costs counted from the origin."""
        self.decisions: list[Floats] = []
        self.work = 0.0
        """Seconds spent so far, by count and not by the clock, so that a seed fixes the result."""
        self.enumerated = False
        """Whether all decisions are at hand."""
        self.unfitted = 0
        """The first so many were fitted to no question that is searched for, and so flatter none."""
        self.unaided = self.clairvoyant = Policy(math.inf)
        self._noise = self._solving = 0.0
        self.thorough = False
        """Whether the solve under way must close its gap."""
        self._thoroughly: set[bytes] = set()
        self._known: set[bytes] = set()
        self._solved: dict[bytes, Policy] = {}

    @abstractmethod
    def costs_at(self, number: float, count: int) -> Floats:
        """(scenarios, options): the stand-in's costs, for the first `count` decisions at hand."""

    def unaided_costs(self, number: float) -> Floats:
        """The same for the decision without an answer, whose value is their mean."""
        costs = np.zeros(len(self.probabilities))
        costs[self.present] = self.costs_under(self.unaided.decisions[0], self.unaided.number, self.present)
        return costs

    @abstractmethod
    def numbers(self) -> Floats:
        """A few numbers, spread over those that suit one question or another."""

    @abstractmethod
    def choose(self, joint: Joint, count: int) -> Policy:
        """The best policy among the first `count` decisions at hand."""

    @abstractmethod
    def _optimise(self, joint: Joint) -> Policy:
        """The best policy of all, if the decisions are not enumerated."""

    @abstractmethod
    def _evaluate(self, decision: Floats) -> None:
        """Keep what `costs_at` and `choose` need to know of a new decision."""

    def _enumeration(self) -> Sequence[Floats] | None:
        decisions = self.problem.all_decisions()
        if decisions is None or isinstance(self.problem, TableProblem):
            return decisions
        return decisions if len(decisions) * self.problem.evaluate_seconds() < _ENUMERATED_SECONDS else None

    def prepare(self) -> None:
        """Solve without an answer, and with perfect information."""
        decisions = self._enumeration()
        self.enumerated = decisions is not None
        for decision in decisions or ():
            self._add(decision)
        scenarios = np.arange(len(self.probabilities))
        with within(seconds=current_limits().remaining() / 2):
            self.unaided = self.solve(perfect_joint(0 * scenarios, self.probabilities), thorough=True)
        if self.unaided.value == self.unaided.gap == math.inf:
            raise OutOfTime("The time ran out before the solver had a feasible decision.")
        with overtime(2 * max(1.0, self.problem.evaluate_seconds())):  # Every fallback rests on this decision.
            self.keep(self.unaided.decisions)
        self._noise = self.problem.noise(abs(self.unaided.value)) if self.unaided.value < math.inf else 0.0
        with within(seconds=current_limits().remaining() / 2):
            self.clairvoyant = self._clairvoyant(perfect_joint(scenarios, self.probabilities))
        if self.clairvoyant.gap == math.inf:
            raise OutOfTime("The time ran out before the solver had a bound on perfect information.")
        if self.evpi < math.inf:
            self._noise += TIE * self.evpi

    def _clairvoyant(self, joint: Joint) -> Policy:
        return self.solve(joint, thorough=True)

    @property
    def evpi(self) -> float:
        return self.unaided.value - self.clairvoyant.value

    def loss(self, policy: Policy) -> float:
        """Against perfect information."""
        loss = policy.value - self.clairvoyant.value
        return loss if abs(loss) > self._noise else 0.0

    def vss(self) -> float | None:
        """What planning for the mean scenario would cost in addition, where that is defined."""
        return None

    def solve(self, joint: Joint, *, thorough: bool = False) -> Policy:
        """The best policy. A hard integer program may leave a gap unless `thorough`, and so may a lack of time."""
        key = _digest(joint)
        known = self._solved.get(key)
        if known is None or (thorough and known.gap > 0 and key not in self._thoroughly):
            start = self.work
            self.thorough = thorough
            found = self._never_harmful(self._solve(joint), joint)
            self.thorough = False
            self._solved[key] = found if known is None else min(found, known, key=lambda each: (each.value, each.gap))
            self._thoroughly |= {key} if thorough else set()
            self._solving += self.work - start
        return self._solved[key]

    def has_solved(self, joint: Joint) -> bool:
        return _digest(joint) in self._solved

    def solve_seconds(self) -> float:
        """The mean work of a solve so far."""
        return self._solving / len(self._solved)

    def _solve(self, joint: Joint) -> Policy:
        if self.enumerated:
            return self.choose(joint, len(self.decisions))
        found = Policy(math.inf, gap=math.inf)
        with suppress(OutOfTime):
            if not current_limits().expired():
                found = self._optimise(joint)
                self.keep(found.decisions if len(self.decisions) < _MOST_AT_HAND else ())
        if found.gap == 0 or not self.decisions:
            return found
        return _better(found, self.choose(joint, len(self.decisions)))

    def estimate(self, joint: Joint, count: int | None = None) -> Policy:
        """A good policy without a solve, from the decisions at hand or the first `count` of them."""
        if self.enumerated:
            return self.solve(joint)
        return self._never_harmful(self.choose(joint, count or len(self.decisions)), joint)

    @cached_property
    def refits(self) -> bool:
        """Whether cross-fitting solves each fold jointly. If not, it keeps the stand-in's number and decisions."""
        return self.least_over_numbers and self.solve_seconds() < min(
            _REFIT_SECONDS, current_limits().remaining() / 400
        )

    def refitted(self, joint: Joint, likelihood: Floats, test: Ints) -> Floats:
        """What each test scenario adds to the value, under the decisions and the threshold that suit `joint`."""
        policy = self.choose(joint, len(self.decisions)) if self.enumerated else self._optimise(joint)
        costs = np.zeros(len(test))
        for answer, decision in enumerate(policy.decisions):
            given = likelihood[:, answer] > 0
            if given.any():
                heard = joint.indptr[answer] < joint.indptr[answer + 1]
                own = self.costs_under(decision if heard else self.unaided.decisions[0], policy.number, test[given])
                costs[given] += likelihood[given, answer] * own
        return costs

    def costs_under(self, decision: Floats, threshold: float, scenarios: Ints) -> Floats:
        """A decision's costs in the stand-in at this threshold."""
        raise NotImplementedError

    def _never_harmful(self, policy: Policy, joint: Joint) -> Policy:
        """An answer can be ignored, and one that saves only a rounding error is."""
        unaided = self.unaided
        if policy.value < unaided.value - self._noise or unaided.value == math.inf:
            return policy
        failed = None if unaided.failed is None else unaided.failed[:, np.searchsorted(self.present, joint.indices)]
        ignoring = unaided._replace(decisions=[unaided.decisions[0]] * joint.shape[0], failed=failed)
        return ignoring._replace(gap=_better(policy, ignoring).gap)

    def keep(self, decisions: Sequence[Floats], most: int = _KEPT_ANSWERS) -> None:
        """Put some of these decisions at hand."""
        places = np.linspace(0, len(decisions) - 1, min(len(decisions), most)).astype(int)
        for place in places:
            self._add(decisions[place])

    def _add(self, decision: Floats) -> None:
        key = decision.astype(np.float64 if self.enumerated else np.float32).tobytes()
        if key not in self._known and not np.isnan(decision).all():
            self._evaluate(decision)
            self._known.add(key)
            self.decisions.append(decision)

    def costs_of(self, decision: Floats, problem: Problem | None = None) -> Floats:
        """In each scenario, counted from the origin; 0 in one that is absent."""
        problem = problem or self.problem
        self.work += problem.evaluate_seconds()
        costs = np.zeros(len(self.probabilities))
        costs[self.present] = problem.evaluate(decision, self.present) + self.offsets[self.present]
        return costs

    def stand_in(self, rng: np.random.Generator) -> StandIn:
        """A first table to search."""
        with within(seconds=current_limits().remaining() / 4):
            self.seed(rng)
        return StandIn(self, self._seeding_number, self.unfitted)

    def seed(self, rng: np.random.Generator) -> None:
        """Put a spread of decisions at hand."""
        if not self.enumerated:
            self._seed(rng)
        self.unfitted = len(self.decisions)

    def _seed(self, rng: np.random.Generator) -> None:
        start = self.work
        # No reported number rests on these solves, so they may miss a twentieth of the EVPI.
        gap = 0.05 * self.evpi / max(abs(self.origin + self.unaided.value), self.evpi) if self.evpi < math.inf else 0.1
        with suppress(OutOfTime), within(gap=max(gap, current_limits().gap)):
            for _ in range(_SEEDS):
                if self.work > start + _SEED_SECONDS or current_limits().expired():
                    break
                self.keep(self._optimise(self._made_up_answers(rng)).decisions)
            start = self.work
            solved = [decision for decision in self.decisions if not np.isnan(decision).any()]
            for _ in range(_BLENDS if self.problem.convex and len(solved) > 1 else 0):
                if self.work > start + _BLEND_SECONDS or current_limits().expired():
                    break
                one, other = (solved[k] for k in rng.choice(len(solved), 2, replace=False))
                self._add(one + rng.random() * (other - one))

    @cached_property
    def _seeding_number(self) -> float:
        return float(np.median(self.numbers()))

    def _made_up_answers(self, rng: np.random.Generator) -> Joint:
        """A fallible answer to whether a decision at hand would do well or badly, alone or against another."""
        costs = np.minimum(self.costs_at(self._seeding_number, len(self.decisions)), np.finfo(float).max / 4)
        one = costs[:, rng.integers(costs.shape[1])]
        other = [costs[:, 0], costs[:, rng.integers(costs.shape[1])], 0, 2 * one][rng.integers(4)]
        order = np.lexsort((rng.random(len(one)), one - other))
        # Rare cells matter much where the worst outcomes count.
        mass = 0.015 * 50 ** rng.random()
        inside = np.zeros(len(order))
        inside[order] = self.probabilities[order].cumsum() - self.probabilities[order] < mass
        alpha = max(0.0, rng.uniform(-0.1, 0.6))
        yes = (1 - alpha) * inside + alpha * mass
        return joint_of([self.probabilities * yes, self.probabilities * (1 - yes)])


def _digest(joint: Joint) -> bytes:
    return hashlib.sha1(b"".join(part.tobytes() for part in (joint.data, joint.indices, joint.indptr))).digest()


def _better(found: Policy, other: Policy) -> Policy:
    """The one of lower value, with the bound that the first came with."""
    if other.value >= found.value:
        return found
    return other._replace(gap=math.inf if found.value == math.inf else max(0.0, found.gap + other.value - found.value))
