"""Probabilities over a problem's scenarios, and the exact loss of any information under them:

    loss(q) = Σ_a min_x Σ_i p_i·q(a | i)·r(i, x)

For the paper's sources that is Σ_j P(C_j)·min_x E[r(·, x)] under (1 − α)·P_{C_j} + α·P. Each term depends
on one cell and on α, so it is remembered, and serves every question that has the cell.
"""

import copy
import hashlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import batched, islice
from typing import NamedTuple

import numpy as np

from infochain.arrays import Floats, Ints, expectation
from infochain.loss.gaps import EXACT, Gap, Solved, digest
from infochain.loss.regrets import RegretCache
from infochain.loss.score import Score
from infochain.problems.protocol import Part, Problem
from infochain.runtime.progress import tracked
from infochain.runtime.threads import WORKERS
from infochain.runtime.tolerances import TIE
from infochain.theory.channels import GuessingChannel
from infochain.theory.pseudoenergy import cell_depth, cell_difficulty
from infochain.theory.questions import Question
from infochain.theory.scenarios import Scenarios
from infochain.theory.sources import AnySource, channel_of

_BATCH_ENTRIES = 4_000_000
_BATCH_MEASURES = 256
"""Measures are solved in batches, which keep the threads busy. These bound a batch's memory, and its time."""


class Value(NamedTuple):
    """Of deciding after an answer."""

    loss: float
    chances: Floats
    """How often each answer is given."""
    decisions: list[int]
    """The cache's number of the decision for each."""


class Belief:
    """The problem's own probabilities. `after` gives others, which share its regret cache."""

    def __init__(self, problem: Problem, pseudotemperature: Floats | None = None) -> None:
        self.cache = RegretCache(problem)
        self.pseudotemperature = np.ones(len(problem.scenarios)) if pseudotemperature is None else pseudotemperature
        self._measures = {digest(problem.scenarios.probabilities): self.cache.first}
        self._weigh(problem.scenarios.probabilities)

    def _weigh(self, probabilities: Floats) -> None:
        self.probabilities = probabilities
        self.present = np.flatnonzero(probabilities > 0)
        self.heats = probabilities * self.pseudotemperature
        self.scenarios = _weighted(self.cache.problem.scenarios, probabilities, self.pseudotemperature)
        self._cells: dict[bytes, dict[float, tuple[int, float]]] = {}
        self._incumbent: Solved | None = None
        vars(self).pop("here_and_now", None)

    def after(self, answer: Floats) -> Belief:
        """The belief after an answer that has this probability in each scenario. It must be a possible one."""
        posterior = copy.copy(self)
        joint = self.probabilities * answer
        posterior._weigh(joint / joint.sum())
        return posterior

    def on_part(self, indices: Ints, weights: Floats | None = None) -> Belief:
        """A smaller problem of these scenarios alone, in which a decision is evaluated sooner."""
        return Belief(Part(self.cache.problem, indices, weights), self.pseudotemperature[indices])

    @cached_property
    def here_and_now(self) -> Solved:
        """The solve without an answer."""
        return self._solve_measures([self.probabilities])[0]

    @property
    def incumbent(self) -> Solved:
        """The best decision known without an answer. If that solve left a gap, a later decision may beat it."""
        self._incumbent = self.cache.improved(self._incumbent or self.here_and_now, self.probabilities)
        return self._incumbent

    @property
    def evpi(self) -> float:
        return self.here_and_now.regret

    @property
    def wait_and_see(self) -> float:
        return float(self.probabilities @ self.cache.least_costs + self.probabilities @ self.cache.constants)

    @property
    def objective(self) -> float:
        return self.wait_and_see + self.incumbent.regret

    def vss(self) -> float | None:
        """What planning for the mean scenario would cost in addition: +∞ if that decision can be infeasible."""
        cache = self.cache
        decision = cache.problem.mean_value_decision()
        if decision is None:
            return None
        costs = cache.problem.evaluate(decision, self.present) - cache.least_costs[self.present]
        regret = float(self.probabilities[self.present] @ costs)
        gap = self.here_and_now.gap.absolute + float(expectation(self.probabilities, cache.scenario_gaps))
        return cache.checked(regret - self.incumbent.regret, "The VSS", gap)

    def value(self, likelihood: Floats) -> Value:
        """Of any information: (scenarios, answers) probabilities."""
        return self._value(likelihood.T)

    def _value(self, columns: Iterable[Floats]) -> Value:
        chances = []
        solved = []
        for joints in batched((self.probabilities * column for column in columns), self._batch_size):
            chances += [joint.sum() for joint in joints]
            solved += self._solve_measures([self._posterior(joint) for joint in joints])
        loss = self._capped(float(np.dot(chances, [each.regret for each in solved])))
        return Value(loss, np.array(chances), [each.number for each in solved])

    def _posterior(self, joint: Floats) -> Floats:
        """An answer that is never given leaves the belief as it is."""
        return joint / joint.sum() if joint.any() else self.probabilities

    def _solve_measures(self, measures: list[Floats]) -> list[Solved]:
        keys = [digest(measure) for measure in measures]
        fresh = {key: measure for key, measure in zip(keys, measures) if key not in self._measures}
        self._measures.update(zip(fresh, self.cache.solve(list(fresh.values()))))
        return [self._measures[key] for key in keys]

    @property
    def _batch_size(self) -> int:
        return min(max(_BATCH_ENTRIES // len(self.probabilities), WORKERS), _BATCH_MEASURES)

    def _capped(self, loss: float) -> float:
        """An answer never does harm, and one that saves only a rounding error saves nothing."""
        return loss if loss < (1 - TIE) * self.evpi else self.evpi

    def forgetful(self) -> Belief:
        """The same belief, whose solves this one does not remember: they may stop at a looser gap."""
        other = copy.copy(self)
        other._measures = dict(self._measures)
        other._cells = {}
        return other

    def masses_and_heats(self, question: Question) -> tuple[Floats, Floats]:
        return question.totals(self.probabilities), question.totals(self.heats)

    def difficulty(self, question: Question) -> float:
        return float(cell_difficulty(*self.masses_and_heats(question)))

    def depth(self, question: Question, alpha: float) -> float:
        return float(cell_depth(*self.masses_and_heats(question), alpha))

    def alphas(self, questions: Sequence[Question], source: AnySource) -> Floats:
        """How often the source guesses on each question. The source must have a kernel."""
        cells = np.zeros((2, len(questions), max((question.size for question in questions), default=1)))
        for k, question in enumerate(questions):
            cells[:, k, : question.size] = self.masses_and_heats(question)
        return source._alphas(cells[0], cells[1]) if questions else np.zeros(0)

    def score(self, question: Question, source: AnySource) -> Score:
        """Everything about putting the question to the source."""
        if question.size == 1:
            return self.score_at(question, 0.0)
        if source.traits.quasi_perfect:
            return self.score_at(question, float(self.alphas([question], source)[0]))
        channel, rows = channel_of(source, question, self.scenarios)
        value = self._value(channel.column(answer)[rows.labels] for answer in range(channel.answers))
        masses, heats = self.masses_and_heats(rows)
        return Score(
            question=question,
            difficulty=self.difficulty(question),
            depth=channel.depth(masses, heats),
            alpha=None,
            loss=value.loss,
            masses=value.chances,
            decisions=value.decisions,
            channel=channel,
            rows=rows.labels,
            wrong=channel.wrong(masses),
        )

    def score_at(self, question: Question, alpha: float) -> Score:
        """Everything about a quasi-perfect answer with this α."""
        masses, heats = self.masses_and_heats(question)
        answers = self.solve(question.cells(), alpha)
        channel = GuessingChannel(alpha, masses)
        return Score(
            question=question,
            difficulty=float(cell_difficulty(masses, heats)),
            depth=float(cell_depth(masses, heats, alpha)),
            alpha=alpha,
            loss=self._capped(sum(share for _, share in answers)),
            masses=masses,
            decisions=[number for number, _ in answers],
            channel=channel,
            rows=question.labels,
            wrong=channel.wrong(masses),
        )

    def loss(self, question: Question, alpha: float = 0.0) -> float:
        """The loss alone. At α = 0 the answer is perfect."""
        return self._capped(sum(share for _, share in self.solve(question.cells(), alpha)))

    def perfect_losses(self, questions: list[Question]) -> list[float]:
        """The loss of each at α = 0. All cells at once keep the solver's threads busier than one question's can."""
        solved = iter(self.solve([cell for question in questions for cell in question.cells()], 0.0))
        return [self._capped(sum(share for _, share in islice(solved, question.size))) for question in questions]

    def solve(self, cells: Iterable[Ints], alpha: float) -> list[tuple[int, float]]:
        """For each cell, the decision on being told that cell, and that answer's share of the loss."""
        known = [(cell, self._known(cell)) for cell in cells]
        jobs = []
        p = self.probabilities
        for cell, solved in {id(solved): (cell, solved) for cell, solved in known if alpha not in solved}.values():
            support = cell[p[cell] > 0]
            if alpha == 1 or len(support) in (0, len(self.present)):
                solved[alpha] = self.here_and_now.number, float(p[cell].sum()) * self.evpi
            elif alpha == 0 and len(support) == 1:
                solved[alpha] = self.cache.best_in(support[0]), 0.0
            else:
                jobs.append((cell, solved))
        batches = list(batched(jobs, self._batch_size))
        for batch in tracked("Solving cells", batches) if len(batches) > 4 else batches:
            found = self.cache.solve([self.posterior(cell, alpha) for cell, _ in batch])
            for (cell, solved), each in zip(batch, found):
                solved[alpha] = each.number, float(p[cell].sum()) * each.regret
        return [solved[alpha] for _, solved in known]

    def _known(self, cell: Ints) -> dict[float, tuple[int, float]]:
        key = cell.tobytes() if len(cell) <= 16 else hashlib.sha1(cell.data).digest()
        return self._cells.setdefault(key, {})

    def posterior(self, cell: Ints, alpha: float) -> Floats:
        """(1 − α)·P_C + α·P"""
        weights = alpha * self.probabilities
        inside = self.probabilities[cell]
        weights[cell] += (1 - alpha) / inside.sum() * inside
        return weights

    def needs_certainty(self, question: Question) -> bool:
        """Whether one of the first cells' decisions is infeasible elsewhere. Loss then jumps at α = 0."""
        numbers = [number for number, _ in self.solve(question.cells()[:4], 0.0)]
        return bool(np.isinf(self.cache.regrets(numbers)).any())

    def gap(self, score: Score) -> Gap:
        """How much lower the loss may be for the gaps that its solves left, and the largest of those gaps."""
        if not self.cache.log.inexact:
            return EXACT
        if score.alpha is None:
            measures = [self._posterior(self.probabilities * score.column(k)) for k in range(len(score.masses))]
        else:
            cells = zip(score.question.cells(), score.masses)
            measures = [self.posterior(cell, score.alpha) if mass else self.probabilities for cell, mass in cells]
        absolute, relative = np.array([self.cache.log.gap(measure) for measure in measures]).T
        return Gap(float(score.masses @ absolute), float(relative[score.masses > 0].max()))

    def lower_bounds(self, cells: list[Ints], masses: Floats, alpha: float) -> Floats:
        """On each answer's share of the loss, without a solve.

        A share is concave in α, so it lies above the chord between any two values that are known.
        """
        bounds = np.empty(len(cells))
        for j, cell in enumerate(cells):
            shares = {0.0: 0.0, 1.0: masses[j] * self.evpi} | {a: s for a, (_, s) in self._known(cell).items()}
            low = max(a for a in shares if a <= alpha)
            high = min(a for a in shares if a >= alpha)
            bounds[j] = shares[low] + (shares[high] - shares[low]) * (alpha - low) / (high - low or 1)
        return bounds

    def upper_bounds(self, question: Question, alphas: Floats, numbers: list[int]) -> Floats:
        """On the loss at each α, without a solve: the best that these decisions can do."""
        shares = self.cache.regrets(numbers) * self.probabilities
        masses = question.totals(self.probabilities)
        right = np.array([question.totals(row) for row in shares])[:, masses > 0]
        both = np.stack([right, np.outer(shares.sum(axis=1), masses[masses > 0])], axis=-1)
        return np.array([expectation(np.array([1 - a, a]), both).min(axis=0).sum() for a in alphas])


def _weighted(scenarios: Scenarios, probabilities: Floats, pseudotemperature: Floats) -> Scenarios:
    """As a source is shown them. The values are shared, and need no new check."""
    shown = copy.copy(scenarios)
    vars(shown).update(probabilities=probabilities, pseudotemperature=pseudotemperature)
    return shown
