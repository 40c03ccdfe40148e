"""The search for rules: rounds of growing them on a regret matrix, and of scoring the best by exact solves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import zip_longest

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.language.boxes import DecisionList, Shape
from infochain.language.rules import Rule
from infochain.loss.belief import Belief
from infochain.reduction.reduce import thinned
from infochain.runtime.tolerances import TIE
from infochain.search.budget import Budget
from infochain.search.matrix import RegretMatrix, Response, matrix_of, response
from infochain.search.placing import ByRule
from infochain.search.rules.axes import coarsened
from infochain.search.rules.growth import Found, Growth, GrowthSettings
from infochain.search.rules.scored import ScoredRule
from infochain.search.rules.screening import Features
from infochain.search.rules.sweep import BINS_PER_BIT, Pricing
from infochain.search.rules.thresholds import moved, rounded
from infochain.search.search import Candidate, Search
from infochain.search.starts import Starts
from infochain.theory.questions import Question
from infochain.theory.sources import AnySource, channel_of

type Smoother = Callable[[Floats, Ints, list[int]], Floats]
"""From (decisions, scenarios) regrets, the rows to learn from and the features to use, the regrets to search."""


@dataclass(frozen=True)
class RuleSettings:
    comparisons: int = 6
    """The largest rule. Nobody can be asked a larger one."""
    answers: float = math.inf
    """The most that a rule may have."""
    seed: Shape = field(default_factory=DecisionList)
    """What the rules grow from. A tree counts a threshold that several boxes share as one comparison."""
    to_ask: bool = True
    """Whether the rules are for a person, so that thresholds are rounded and no answer may only soak up errors."""
    frontier: bool = False
    """Whether each growth keeps the rules that are efficient under a perfect answer."""
    growth: GrowthSettings = field(default_factory=GrowthSettings)
    refitting: GrowthSettings = field(
        default_factory=partial(GrowthSettings, 2, 1, stops=16, fine_stops=0, plain_too=False)
    )
    """For the many fits of cross-fitting. A narrower search finds no better rule, so it flatters none."""
    rows: int = 12_000
    """Beyond this a sample of the rows places thresholds as well, to within the noise of the rows themselves."""
    lone_stops: float = math.inf
    """The most thresholds to tell apart if there is only one feature. Fewer make that search far quicker."""
    rounding_cost: float = 0.008
    """The share of the saving that round thresholds may cost on the matrix, so that they cost under 1% exactly."""
    rounds: int = 3
    """Each round searches again with the decisions that the last one's rules led to."""
    shortlist: int = 3
    """Rules of each size that are solved in a round: the matrix ranks them only roughly."""
    solve_seconds: float = 4.0
    least_solves: int = 4
    """What the exact solves may take. Two yes-or-no questions are solved however long they take."""
    crossfit_seconds: float = 6.0
    """What the solves of cross-fitting may take."""
    repeats: int = 3
    repeated_rows: int = 3000
    """Repeats even out the luck of the deal, which matters less as rows grow: repeats × rows stays near this."""
    ample_rows: int = 5000
    ample_folds: int = 3
    """With so many rows, a fit on fewer of them is nearly as good, and there are only so many folds."""


@dataclass(frozen=True, eq=False)
class RuleSearch:
    """The rules about some features, for one source under any belief."""

    belief: Belief
    source: AnySource
    features: Features
    starts: Starts
    settings: RuleSettings
    rng: np.random.Generator
    budget: Budget
    prior: Belief
    """The belief under which the source judges how hard a question is. `scored` needs it to be the same one."""
    smoother: Smoother | None = None
    growths: list[Growth] = field(default_factory=list, init=False)
    """One for each round so far."""

    @classmethod
    def of(cls, search: Search, features: Features, starts: Starts, settings: RuleSettings) -> RuleSearch:
        return cls(search.belief, search.source, features, starts, settings, search.rng, search.budget, search.belief)

    @cached_property
    def _response(self) -> Response:
        return response(self.prior, self.source)

    def scored(self) -> Iterator[ScoredRule]:
        """The most promising rules with their exact scores, as far as the allowance of solves goes."""
        settings = self.settings
        cache = self.belief.cache
        allowed = cache.solves + self.budget.solves(settings.solve_seconds, settings.least_solves)
        numbers = dict.fromkeys(self.starts.numbers)
        sizes: dict[Question, int] = {}
        losses: dict[int, float] = {}
        exact_matrix = self.starts.complete and self.source.traits.kernel
        for _ in range(1 if self.starts.complete else settings.rounds):
            before = dict(losses)
            for rule in self.finished(cache.regrets(list(numbers)), 1 if exact_matrix else settings.shortlist):
                candidate = self.candidate(rule)
                question = candidate.question
                size = len(rule.sides())
                spent = cache.solves + question.size > allowed or self.budget.expired()
                if question.size > 1 and size < sizes.get(question, math.inf) and not (spent and sizes):
                    sizes[question] = size
                    score = self.belief.score(question, self.source)
                    numbers.update(dict.fromkeys(score.decisions))
                    losses[size] = min(score.loss, losses.get(size, math.inf))
                    yield ScoredRule(candidate, size, score)
                if self.budget.expired():
                    return
            if losses == before or cache.solves + 1 >= allowed:
                return

    def candidate(self, rule: DecisionList) -> Candidate:
        text = ByRule(rule.as_rule(self.features.all, self.belief.scenarios))
        origin = "ladder" if self.settings.to_ask else "threshold"
        return Candidate(Question(rule.labels(self.features.columns())), origin, text)

    def grown(
        self, regrets: Floats, rows: Ints, settings: GrowthSettings, comparisons: int
    ) -> tuple[Growth | None, list[list[Found]]]:
        """The best rules of each size in these rows; none if one decision suits them all."""
        masses = self.prior.probabilities[rows] / self.prior.probabilities[rows].sum()
        kept = rows
        if len(rows) > self.settings.rows:
            places, masses = thinned(masses, self.settings.rows, self.rng)
            kept = rows[places]
        matrix = self._matrix(regrets, kept, masses)
        if matrix is None:
            return None, []
        numbers = self.features.shortlist(matrix, kept)
        if self.smoother is not None:
            matrix = self._matrix(self.smoother(regrets, rows, numbers), kept, masses) or matrix
        source = self._response
        odds = (1 - source.accuracy) / max(source.accuracy, TIE) if source.is_accuracy and self.settings.to_ask else 0.0
        frontier = np.ones(32 * BINS_PER_BIT if self.settings.frontier else 0)
        # Enumerated scenarios are states with a meaning, and "which is it?" is a fair question whatever follows.
        pricing = Pricing(matrix.means, source, odds, odds > 0 and self.belief.scenarios.sampled, frontier)
        axes = [self.features.axis(number, kept) for number in numbers]
        if len(axes) == 1 and self.settings.lone_stops < len(axes[0].thresholds):
            axes[0], matrix = coarsened(axes[0], matrix, int(self.settings.lone_stops))
        growth = Growth(matrix, axes, pricing, settings)
        limits = self.settings.seed, comparisons, self.settings.answers, self.budget.expired
        levels = growth.grow(*limits)
        plain = [axis for axis in axes if axis.ease == 1]
        if 0 < len(plain) < len(axes) and settings.plain_too and not self.belief.scenarios.sampled:
            others = Growth(matrix, plain, pricing, settings).grow(*limits)
            pairs: Iterator[tuple[list[Found], list[Found]]] = zip_longest(levels, others, fillvalue=[])
            levels = [sorted(dict.fromkeys(first + second), key=lambda found: found.loss) for first, second in pairs]
        return growth, levels

    def _matrix(self, regrets: Floats, rows: Ints, masses: Floats) -> RegretMatrix | None:
        """The masses are the prior's. Other answers so far weigh the regrets instead."""
        regrets = regrets[:, rows]
        if self.prior is not self.belief:
            ratios = self.belief.probabilities[rows] / self.prior.probabilities[rows]
            regrets = np.where(ratios > 0, regrets, 0.0) * ratios
        unit = (regrets @ masses).min()
        heats = masses * self.belief.pseudotemperature[rows]
        return matrix_of(regrets, masses, heats, unit) if unit > 0 else None

    def finished(self, regrets: Floats, depth: int) -> Iterator[DecisionList]:
        """The first rule of each size, smallest first, and then the seconds and so on, each as it would be said."""
        settings = self.settings
        growth, levels = self.grown(regrets, self.prior.present, settings.growth, settings.comparisons)
        if growth is None:
            return
        self.growths.append(growth)
        if not settings.to_ask:  # Only the best counts, whatever its size.
            levels = [sorted((found for level in levels for found in level), key=lambda found: round(found.loss / TIE))]
        columns = self.features.columns()
        for place, found in ((place, level[place]) for place in range(depth) for level in levels if place < len(level)):
            rule = found.shape.tidied(columns)
            loss: Callable[[DecisionList], float] = growth.loss
            if not self.source.traits.kernel:
                loss = self.loss_by_likelihood(regrets, self.prior)
                rule = moved(rule, columns, loss, passes=0 if place else 4)
            yield rounded(rule, loss, settings.rounding_cost).centred(columns) if settings.to_ask else rule

    def loss_by_likelihood(self, regrets: Floats, belief: Belief) -> Callable[[Shape], float]:
        """A rule's loss with these decisions, by the source's own likelihood under this belief."""
        rows = belief.present
        matrix = self._matrix(regrets, rows, belief.probabilities[rows])

        def loss(rule: Shape) -> float:
            question = Question(rule.labels(self.features.columns()))
            if matrix is None or question.size < rule.size or self.budget.expired():
                return math.inf
            channel, cells = channel_of(self.source, question, belief.scenarios)
            return float((channel.likelihood(cells.labels[rows]).T @ matrix.shares).min(axis=1).sum())

        return loss


def propose_rules(
    belief: Belief,
    source: AnySource,
    features: Features,
    regrets: Floats,
    rng: np.random.Generator,
    *,
    answers: int | None,
    comparisons: int,
    thorough: bool,
    prior: Belief | None = None,
) -> list[Rule]:
    """The best rule of each size on these (decisions, scenarios) regrets, smallest first. Nothing is solved.

    Args:
        prior: if the belief comes after other answers, which the source did not hear, the one before them.
    """
    settings = RuleSettings(comparisons=comparisons, answers=answers or math.inf)
    settings = settings if thorough else replace(settings, growth=settings.refitting, rows=settings.rows // 3)
    budget = Budget(belief.cache.cost_model)
    finder = RuleSearch(belief, source, features, Starts([], False), settings, rng, budget, prior or belief)
    found = (rule.as_rule(features.all, belief.scenarios) for rule in finder.finished(regrets, 1) if rule.answers)
    return list(dict.fromkeys(found))
