"""What each source of a panel can be asked. It hears no other's answers, so it errs as under the prior."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, permutations

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.language.features import Feature, aggregates, plain_features
from infochain.language.rounding import roundest
from infochain.language.rules import Not, Rule
from infochain.loss.belief import Belief
from infochain.planning.studies.results import StudyResults
from infochain.planning.studies.study import Study
from infochain.planning.studies.wording import Described, describe
from infochain.runtime.tolerances import TIE
from infochain.search.placing import ByRule
from infochain.search.rules.finding import propose_rules
from infochain.search.rules.screening import Features
from infochain.search.search import Candidate
from infochain.search.stand_in import stand_in
from infochain.search.wording import Wording, put_in_words, rule_for
from infochain.theory.questions import Question
from infochain.theory.sources import AnySource, channel_of

_MOST_ENUMERATED = 4200
"""Questions to one source: all about 8 states, or all yes-or-no questions about 13."""
_MOST_CUTS = 31


@dataclass(frozen=True, eq=False)
class Query:
    """A question, put to one member."""

    member: Member
    question: Question
    likelihood: Floats
    """(scenarios, answers)"""
    rule: Rule | None = None


class Member:
    """A source with one question, or a test."""

    def __init__(self, name: str, source: AnySource, belief: Belief, names: Sequence[str]) -> None:
        self.name = name
        self.source = source
        self.price = float(source.price or 0)
        self.listed: list[Query] = []
        self.complete = True
        """Whether the listed queries are all that there are."""
        self.binned = False
        """Whether it has more answers than its likelihood tells apart."""
        self._belief = belief
        self._names = names

    def query(self, question: Question, rule: Rule | None = None) -> Query:
        channel, rows = channel_of(self.source, question, self._belief.scenarios)
        return Query(self, question, channel.likelihood(rows.labels), rule)

    def staples(self, count: int) -> list[Query]:
        """About this many queries that owe nothing to the payoffs, as some are worth something only with others."""
        return self.listed

    def proposals(self, weights: Floats, regrets: Floats, comparisons: int, rng: np.random.Generator) -> list[Query]:
        """The best queries for choosing among these (decisions, scenarios) regrets, the simplest first."""
        return self.listed

    def wording(self, query: Query) -> Wording:
        """With the answers in the order of the likelihood's columns."""
        count = query.likelihood.shape[1]
        if self.source.traits.fixed:
            names = getattr(self.source, "answers", None) or [f"answer {k + 1}" for k in range(count)]
            return Wording(query.question, "What does the test show?", list(names), exact=False)
        scenarios = self._belief.scenarios
        rule = query.rule or self._rule_for(query.question)
        placement = None if rule is None else ByRule(rule)
        found = put_in_words(Candidate(query.question, self.name, placement), scenarios, self._names)
        likeliest = (cell[scenarios.probabilities[cell].argmax()] for cell in query.question.cells())
        order = [found.question.labels[row] for row in likeliest] if count >= query.question.size else []
        others = (
            ["another answer"] if count == len(order) + 1 else [f"answer {k + 1}" for k in range(len(order), count)]
        )
        texts, words = ([*(each[k] for k in order), *others] for each in (found.answers, found.answer_words))
        return replace(found, question=query.question, answers=texts, answer_words=words)

    def _rule_for(self, question: Question) -> Rule | None:
        scenarios = self._belief.scenarios
        rule = rule_for(question, scenarios, self._names)
        if rule is None or self.source.traits.kernel or question.size > 2:
            return rule
        # A source of the user's may treat yes and no differently.
        same = (rule.labels(scenarios) == question.labels)[self._belief.present].all()
        return rule if same else _opposite(rule)

    def grouped_answers(self, query: Query, groups: Ints, chances: Floats) -> list[Described]:
        """In words, the answers that are put in groups 0, 1, …"""
        wording = self.wording(query)
        places = [np.flatnonzero((groups == group) & (chances > 0)) for group in range(groups.max() + 1)]
        lists = (wording.answers, wording.answer_words)
        return [Described(*(", or ".join(names[k] for k in each) for names in lists)) for each in places]


class StudyMember(Member):
    def __init__(self, name: str, study: Study, belief: Belief, results: StudyResults) -> None:
        super().__init__(name, study, belief, ())
        self.price = study.cost(study.size or 0)
        self.binned = not all(each.lossless for each in results.statistics)
        self._results = results
        likelihood = results.likelihood(np.arange(math.prod(results.shape)))
        self.listed = [Query(self, Question(likelihood.argmax(axis=1)), likelihood)]
        self._text = f"What does a study of size {study.size:,} find?"

    def wording(self, query: Query) -> Wording:
        return Wording(query.question, self._text, [], exact=False)

    def grouped_answers(self, query: Query, groups: Ints, chances: Floats) -> list[Described]:
        return describe(self._results, groups, chances / chances.sum(), self._belief.scenarios)


class Expert(Member):
    """A source whose question is to be chosen."""

    def __init__(
        self, name: str, source: AnySource, belief: Belief, names: Sequence[str], states: Question, answers: int | None
    ) -> None:
        """`states` are what it can tell apart, and `answers` the most that a question may have."""
        super().__init__(name, source, belief, names)
        self.answers = answers or (2 if source.traits.level == "accuracy" else None)
        self._known: dict[bytes, Query] = {}
        most = min(_MOST_ENUMERATED, 3_000_000 // len(states.labels))
        labellings = list(islice(self._labellings(states.size), most + 1)) if states.size < 20 else None
        self.complete = labellings is not None and len(labellings) <= most
        if self.complete:
            # Of questions that are as good, the first is taken: that with the fewest answers and thresholds.
            ordered = sorted(labellings or (), key=lambda labels: (labels.max(), np.count_nonzero(np.diff(labels))))
            self.listed = [self.query(states.merged(labels)) for labels in ordered]

    def _labellings(self, states: int) -> Iterator[Ints]:
        """Every question. To a source of the user's, the order of the cells may matter too."""
        for labels in _partitions(states, self.answers or states):
            cells = range(max(labels) + 1)
            for order in [cells] if self.source.traits.kernel else permutations(cells):
                if len(cells) > 1:
                    yield np.array(order)[labels]

    def asked(self, rule: Rule) -> Query:
        """The query for a rule. Rules with the same cells share one."""
        question = Question(rule.labels(self._belief.scenarios))
        key = question.labels.astype(np.int8).tobytes()
        if len(self._known) * len(key) > 4e6:
            del self._known[next(iter(self._known))]
        if key not in self._known:
            self._known[key] = self.query(question, rule)
        return self._known[key]

    def staples(self, count: int) -> list[Query]:
        return self.listed if self.complete and len(self.listed) <= count else self._cuts[:count]

    @cached_property
    def _cuts(self) -> list[Query]:
        """Each quantity is cut at its median, then at its quartiles, and so on."""
        scenarios = self._belief.scenarios
        features = [*plain_features(scenarios, self._names), *aggregates(scenarios, self._names)]
        levels = [k / parts for parts in (2, 4, 8, 16, 32) for k in range(1, parts, 2)]
        most = int(np.clip(2_000_000 // len(scenarios), 3, _MOST_CUTS))
        cuts = islice((self._cut(feature, level) for level in levels for feature in features), most)
        return list(dict.fromkeys(map(self.asked, cuts)))

    def _cut(self, feature: Feature, level: float) -> Rule:
        values = feature.values[self._belief.present]
        weights = self._belief.probabilities[self._belief.present]
        low, high = np.quantile(values, [level - 0.005, level + 0.005], weights=weights, method="inverted_cdf")
        low = min(low, values[values < values.max()].max())
        threshold = roundest(float(low), float(max(high, values[values > low].min())))
        return Rule((feature.comparison(True, threshold, self._belief.scenarios),))

    def proposals(self, weights: Floats, regrets: Floats, comparisons: int, rng: np.random.Generator) -> list[Query]:
        found = []
        # Rules are sought for a stand-in, which can miss what a source of the user's is good at.
        if known := self.listed + ([] if self.complete or self.source.traits.kernel else self._cuts):
            shares = regrets * weights
            losses = np.array([(shares @ query.likelihood).min(axis=0).sum() for query in known])
            found = [known[int(np.argmax(losses <= losses.min() * (1 + TIE)))]]
        if self.complete:
            return found
        belief = self._belief.after(weights / np.where(weights > 0, self._belief.probabilities, 1))
        rules = propose_rules(
            belief,
            self._stand_in,
            self._features,
            regrets,
            rng,
            answers=self.answers,
            comparisons=comparisons,
            thorough=False,
            prior=self._belief,
        )
        if not self.source.traits.kernel:
            rules = [
                each for rule in rules for each in ((rule, _opposite(rule)) if len(rule.conditions) == 1 else (rule,))
            ]
        return [query for query in map(self.asked, rules) if query.question.size > 1] + found

    @cached_property
    def _features(self) -> Features:
        return Features(self._belief.scenarios, self._names)

    @cached_property
    def _stand_in(self) -> AnySource:
        return stand_in(self.source, self._belief)


def _opposite(rule: Rule) -> Rule:
    return Rule((Not(rule.conditions[0]),))


def _partitions(count: int, cells: int) -> Iterator[list[int]]:
    """Each way to put so many things in up to so many cells, as labels."""
    for labels in _partitions(count - 1, cells) if count > 1 else [[]]:
        for label in range(min(max(labels, default=-1) + 2, cells)):
            yield [*labels, label]
