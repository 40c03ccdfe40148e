"""A question in words: exactly, where a short rule has the same cells, and otherwise as a sketch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.language.boxes import Columns, Side, Tree
from infochain.language.features import plain_features
from infochain.language.rules import Rule
from infochain.language.words import rule_in_words
from infochain.runtime.tolerances import TIE, TINY
from infochain.search.placing import ByList, ByRule
from infochain.search.search import Candidate
from infochain.theory.questions import Question
from infochain.theory.scenarios import Scenarios

NO_QUESTION = "No question helps: decide without asking."
NO_RULE = "No question helps that fits in a short rule: decide without asking."
NOT_ON_NEW_DATA = "No question helps on held-out scenarios by more than chance: decide without asking."
_LONGEST = 12
"""Comparisons. A longer rule says no more to a reader than a sketch does."""
_MAX_ENTRIES = 2_000_000
"""Among more values than this, no short rule is looked for."""


@dataclass(frozen=True, eq=False)
class Wording:
    question: Question
    """The same cells, numbered in the order of the answers."""
    text: str
    answers: list[str]
    exact: bool
    """Whether `text` is a rule that reads back to these cells."""
    words: str = ""
    """The question as a person would say it. A longer rule is a list, on several lines."""
    answer_words: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        object.__setattr__(self, "words", self.words or self.text)
        object.__setattr__(self, "answer_words", self.answer_words or self.answers)


def put_in_words(candidate: Candidate, scenarios: Scenarios, names: Sequence[str] | None = None) -> Wording:
    """The candidate's own rule or names, or else the best wording that can be found in these parameters."""
    question = candidate.question
    rule = candidate.rule
    if isinstance(rule, ByRule):
        return _by_rule(rule.stated, scenarios)
    if question.size == 1:
        return Wording(question, NO_QUESTION, ["no answer"], exact=False)
    if isinstance(rule, ByList):
        return Wording(
            question, f"Which of the {question.size} given cells is the scenario in?", rule.names, exact=False
        )
    titles = np.array(scenarios.titles or ())
    if len(scenarios) == len(set(titles)) <= 20:
        answers = [" or ".join(titles[cell]) for cell in question.cells()]
        words = "\n".join(["Which of these will it be?", *(f"{k}. {each}" for k, each in enumerate(answers, start=1))])
        return Wording(question, "Which of these is it?", answers, exact=False, words=words)
    if (stated := rule_for(question, scenarios, names or scenarios.names)) is not None:
        return _by_rule(stated, scenarios)
    question = question.merged(np.argsort(np.argsort(-question.totals(scenarios.probabilities), kind="stable")))
    text = f"Which of {question.size} groups is the scenario in?"
    return Wording(question, text, _sketches(question, scenarios), exact=False)


def _by_rule(stated: Rule, scenarios: Scenarios) -> Wording:
    labels = stated.labels(scenarios)
    given = np.flatnonzero(np.bincount(labels))
    answers = [stated.answers()[k] for k in given]
    words, said = rule_in_words(stated, scenarios)
    return Wording(Question(labels), str(stated), answers, True, words, [said[k] for k in given])


def rule_for(question: Question, scenarios: Scenarios, names: Sequence[str]) -> Rule | None:
    """A rule about these parameters with the same cells: a classification tree with few, pure leaves."""
    present = scenarios.probabilities > 0
    labels = question.labels[present]
    if question.size > _LONGEST or len(np.unique(labels)) < question.size or scenarios.values.size > _MAX_ENTRIES:
        return None
    features = plain_features(scenarios, names)
    columns = {number: feature.values[present] for number, feature in enumerate(features)}
    tree = Tree()
    while columns and len(tree.cuts) < _LONGEST:
        leaves = tree.labels(columns)
        members = [labels[leaves == leaf] for leaf in tree.groups]
        mixed = next((leaf for leaf, each in enumerate(members) if np.ptp(each) > 0), None)
        if mixed is None:
            grouped = Tree(tree.cuts, tuple(int(each[0]) for each in members))
            rule = grouped.tidied(columns).as_rule(features, scenarios)
            return rule if len(rule.comparisons()) <= _LONGEST else None
        side = _purest_cut({k: column[leaves == mixed] for k, column in columns.items()}, members[mixed])
        if side is None:
            break
        tree = Tree((*tree.cuts, (mixed, side)), (*tree.groups, len(tree.groups)))
    return None


def _purest_cut(columns: Columns, labels: Ints) -> Side | None:
    """The cut with the least Gini impurity."""
    best = None
    purity = 0.0
    members = np.eye(labels.max() + 1)[labels]
    sizes = np.arange(1, len(labels))
    for feature, values in columns.items():
        order = np.argsort(values)
        below = members[order].cumsum(axis=0)
        scores = (below[:-1] ** 2).sum(axis=1) / sizes + ((below[-1] - below[:-1]) ** 2).sum(axis=1) / sizes[::-1]
        scores[np.diff(values[order]) == 0] = 0
        if scores.max() > purity + TIE:
            best = Side(feature, True, float(values[order[scores.argmax()]]))
            purity = scores.max()
    return best


def telling_parameters(question: Question, scenarios: Scenarios) -> tuple[Ints, Floats]:
    """The parameters that vary, with the share of each one's variation that the cells explain, most first.

    A cell that holds a parameter's middle values shifts no mean, so the spread counts as well.
    """
    p = scenarios.probabilities
    varying = np.flatnonzero(np.ptp(scenarios.values, axis=0) > 0)
    masses = np.maximum(question.totals(p), TINY)
    shares = np.zeros(len(varying))
    for place, k in enumerate(varying):
        centred = scenarios.values[:, k] - p @ scenarios.values[:, k]
        for feature in (centred, np.abs(centred) - p @ np.abs(centred)):
            explained = (question.totals(p * feature) ** 2 / masses).sum()
            shares[place] = max(shares[place], explained / max(float(p @ centred**2), TINY))
    order = np.argsort(-np.round(shares / TIE), kind="stable")
    return varying[order], shares[order]


def _sketches(question: Question, scenarios: Scenarios) -> list[str]:
    """Each cell by its size and by the means of the numeric parameters that tell the cells apart most."""
    p = scenarios.probabilities
    parameters, shares = telling_parameters(question, scenarios)
    masses = np.maximum(question.totals(p), TINY)
    telling = parameters[shares > 0.1 * shares.max(initial=0)]
    numeric = [k for k in telling if scenarios.names[k] not in scenarios.categories][:3]
    means = {scenarios.names[k]: question.totals(p * scenarios.values[:, k]) / masses for k in numeric}
    sketches = []
    for j, size in enumerate(np.bincount(question.labels)):
        typical = ", ".join(f"{name} {float(f'{mean[j]:.3g}'):,g}" for name, mean in means.items())
        sketch = f"cell {j}: {size:,} scenario{'s' * int(size > 1)}"
        sketches.append(f"{sketch}, on average {typical}" if typical else sketch)
    return sketches
