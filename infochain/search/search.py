"""The search that heuristics report to. It scores their questions exactly, and keeps the best."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from infochain.loss.belief import Belief
from infochain.loss.score import Score
from infochain.reduction.costs import Cost, Distances
from infochain.runtime.progress import tracked
from infochain.runtime.threads import WORKERS
from infochain.runtime.tolerances import TIE
from infochain.search.budget import Budget
from infochain.search.frontier import efficient
from infochain.search.placing import Placement
from infochain.theory.questions import Question
from infochain.theory.scenarios import Scenarios
from infochain.theory.sources import AnySource


@dataclass(frozen=True, eq=False)
class Candidate:
    question: Question
    origin: str
    """The method that proposed it."""
    rule: Placement | None = None
    """How a scenario that the search never saw finds its cell. If None, by its regrets."""
    finer: Question | None = None
    """A question that it coarsens, and whose loss it therefore cannot beat."""


@dataclass(frozen=True, eq=False)
class Point:
    """A candidate with its difficulty and its exact loss under a perfect answer."""

    candidate: Candidate
    difficulty: float
    loss: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a search has found, which it can no longer change."""

    best: Candidate
    score: Score
    frontier: tuple[Point, ...]
    tried: tuple[tuple[str, float, float], ...]
    cut_short: bool


@dataclass(eq=False)
class Search:
    """Keeps the frontier, and the best question for the source, over all that is submitted."""

    belief: Belief
    source: AnySource
    rng: np.random.Generator
    reduction: str = "forward"
    cost: Cost = field(default_factory=Cost)
    wants_frontier: bool = True
    deadline: float = math.inf

    def __post_init__(self) -> None:
        trivial = Candidate(Question.trivial(len(self.scenarios)), "trivial")
        self.best = trivial
        self.score = self.belief.score_at(trivial.question, 0.0)
        self.frontier = [Point(trivial, 0.0, self.belief.evpi)]
        self.tried: list[tuple[str, float, float]] = []
        """The origin, difficulty and loss of every candidate that was solved for a perfect answer."""
        self.cut_short = False
        self._placed: set[int] = set()
        self._contested = {hash(trivial.question)}

    @property
    def scenarios(self) -> Scenarios:
        return self.belief.scenarios

    @property
    def budget(self) -> Budget:
        return Budget(self.belief.cache.cost_model, self.deadline)

    @cached_property
    def distances(self) -> Distances:
        return self.cost.between(self.scenarios.values, self.belief.probabilities, self.belief.pseudotemperature)

    def like(self, **changes: object) -> Search:
        """A fresh search with these settings changed."""
        return replace(self, **changes)  # type: ignore[arg-type]

    def outcome(self) -> Outcome:
        return Outcome(self.best, self.score, tuple(self.frontier), tuple(self.tried), self.cut_short)

    def resumed(self, outcome: Outcome) -> Search:
        """This search, going on from what another found."""
        self.adopt([(outcome.best, outcome.score)], always=True)
        self.frontier = list(outcome.frontier)
        self.tried = list(outcome.tried)
        self.cut_short = outcome.cut_short
        self._placed = {hash((point.candidate.question, point.candidate.origin)) for point in outcome.frontier}
        return self

    def expired(self) -> bool:
        """Whether the time is up. If so, the search counts as cut short."""
        if not self.budget.expired():
            return False
        self.cut_short = True
        return True

    def submit(self, candidates: Iterable[Candidate], *, prune: bool = False) -> None:
        """Place the candidates against the frontier, and then against the best question.

        With `prune`, a candidate that provably loses on both counts is not solved, and not in `tried`.
        """
        fresh = list(candidates)
        self.contest(fresh, self.place(fresh, prune=prune))

    def place(self, candidates: list[Candidate], *, prune: bool = False) -> list[float]:
        """Update the frontier. Returns each candidate's perfect-answer loss, or a lower bound on it."""
        belief = self.belief
        losses = []
        points = []
        known = np.array([(point.difficulty, point.loss) for point in self.frontier])
        slow = len(candidates) > self.budget.solves(0.5)
        # Where memory allows, all the candidates' cells are solved in one batch.
        at_once = not prune and not self.budget.limited and len(self.scenarios) * len(candidates) < 1_000_000
        solved = iter(belief.perfect_losses([each.question for each in candidates]) if at_once else ())
        for candidate in tracked("Scoring questions", candidates) if slow else candidates:
            if self.expired():
                break
            question = candidate.question
            difficulty = belief.difficulty(question)
            if prune and candidate.finer is not None:
                bound = belief.loss(candidate.finer)
                beaten = not self.wants_frontier or bound >= known[known[:, 0] <= difficulty, 1].min()
                if beaten:
                    losses.append(bound)
                    continue
            losses.append(next(solved) if at_once else belief.loss(question))
            points.append(Point(candidate, difficulty, losses[-1]))
            if hash((question, candidate.origin)) not in self._placed:
                self._placed.add(hash((question, candidate.origin)))
                self.tried.append((candidate.origin, difficulty, losses[-1]))
        points = self.frontier + points
        kept = efficient(np.array([p.difficulty for p in points]), np.array([p.loss for p in points]))
        self.frontier = [points[k] for k in kept]
        return losses

    def contest(self, candidates: list[Candidate], perfect_losses: list[float] | None = None) -> None:
        """Update the best question. Loss is concave in α, so it is at least (1 − α)·loss(C, 0) + α·EVPI:
        given the perfect-answer losses, that spares most candidates a solve."""
        belief = self.belief
        evpi = belief.evpi
        candidates = candidates if perfect_losses is None else candidates[: len(perfect_losses)]
        alphas = bounds = np.zeros(len(candidates))
        if self.source.traits.kernel:
            alphas = belief.alphas([each.question for each in candidates], self.source)
            bounds = alphas * evpi + (0 if perfect_losses is None else (1 - alphas) * perfect_losses)
            bounds[alphas > 1] = 0  # A source that is worse than chance tells something by that.
        order = range(len(candidates)) if perfect_losses is None else np.argsort(bounds, kind="stable")
        for k in order:
            question = candidates[k].question
            if bounds[k] >= self.score.loss - TIE * evpi or hash(question) in self._contested:
                continue
            # Even with no time left, one candidate is scored: it may be all that the search has.
            if self.best.origin != "trivial" and self.expired():
                break
            self._contested.add(hash(question))
            bounded = perfect_losses is not None and self.source.traits.quasi_perfect
            if not (bounded and self._hopeless(question, float(alphas[k]))):
                self.adopt([(candidates[k], belief.score(question, self.source))])

    def adopt(self, scored: Iterable[tuple[Candidate, Score]], *, always: bool = False) -> None:
        """Take a question that is already scored for the best, if it is better."""
        for candidate, score in scored:
            self._contested.add(hash(candidate.question))
            if always or score.loss < self.score.loss - TIE * self.belief.evpi:
                self.best = candidate
                self.score = score

    def _hopeless(self, question: Question, alpha: float) -> bool:
        """Solve the answers in turn, each in place of its bound, until the sum is too high."""
        belief = self.belief
        cells = question.cells()
        masses = question.totals(belief.probabilities)
        shares = belief.lower_bounds(cells, masses, alpha)
        order = np.argsort(-masses, kind="stable")
        # A very quick solve is done sooner than a second thread can help.
        step = 1 if self.budget.solves(2.5e-3) > 1 else WORKERS
        for start in range(0, len(cells), step):
            if shares.sum() >= self.score.loss:
                return True
            some = order[start : start + step]
            shares[some] = [share for _, share in belief.solve([cells[j] for j in some], alpha)]
        return False

    def insist(self, candidate: Candidate) -> None:
        """Make this the best question, however good it is."""
        self.adopt([(candidate, self.belief.score(candidate.question, self.source))], always=True)
