"""The questions in a result."""

from dataclasses import dataclass

from infochain.estimation.crossfit import HeldOut
from infochain.theory.questions import Question

type Decision = dict[str, float | str]


@dataclass(frozen=True)
class Reply:
    """One answer that the source may give, and what to do on it."""

    text: str
    probability: float
    """How often the source gives it."""
    decision: Decision
    words: str
    """The answer as a person would say it."""


@dataclass(frozen=True, eq=False)
class Best:
    """A question, put to the source. Cell j of `question` is `answers[j]`, except for a fixed test's states."""

    question: Question
    text: str
    words: str
    """The question as a person would say it."""
    is_sentence: bool
    """Whether `text` is a rule that `Given` reads back to the same cells."""
    answers: tuple[Reply, ...]
    loss: float
    saving: float
    """EVPI − loss, on the given scenarios."""
    reduction: float
    """The saving as a share of the EVPI; 0 if the EVPI is."""
    difficulty: float
    depth: float
    alpha: float
    """The paper's error. For another kind of source, that of the paper's answer of the same depth."""
    wrong: float
    """How often the source gives the wrong answer; NaN for a test whose answers do not name its states."""

    @property
    def cells(self) -> int:
        return self.question.size


@dataclass(frozen=True, eq=False)
class Ask(Best):
    """A question that a person can be asked."""

    comparisons: int | None
    """How many its rule makes: 0 for asking nothing, and None for a fixed test or listed cells."""
    net: float
    """The saving less the source's price."""
    held_out: HeldOut | None
    """For samples: what a rule of this size does on scenarios that its search did not see."""
    worth: float
    """The most to pay for the answer: the saving or, where that does not hold up, the held-out one."""


@dataclass(frozen=True, eq=False)
class FrontierPoint:
    """An efficient question, with its loss under a perfect answer."""

    question: Question
    difficulty: float
    loss: float
    text: str | None
    """Its rule, if the heuristic made it from one."""

    @property
    def cells(self) -> int:
        return self.question.size


@dataclass(frozen=True)
class Range:
    low: float
    high: float


@dataclass(frozen=True)
class Gaps:
    """Where the EVPI, and `ask`'s loss and saving, would lie if every solve were exact."""

    evpi: Range
    loss: Range
    saving: Range


@dataclass(frozen=True)
class BreakEven:
    setting: str
    """"accuracy" or "capacity"."""
    value: float
    """The least at which asking was found to pay; infinite if it does not pay even at the best."""
    answers: int
    """How many the question then has: an accuracy that is useless for two answers may do for five."""


@dataclass(frozen=True)
class Twin:
    """The question to ask, put to a somewhat weaker or stronger source."""

    level: float
    """Its accuracy or capacity."""
    worth: float
    holds: bool | None
    """Whether the question is still about the best of its size. None if it was given."""


@dataclass(frozen=True)
class Population:
    """One answer, at one price, serves all these people."""

    people: float
    """Discounted over the horizon."""
    evpi: float
    worth: float
    net: float
    """The worth less the price."""


@dataclass(frozen=True)
class Option:
    """One decision of a table, with its means."""

    name: str
    payoff: float
    cost: float | None = None
    effect: float | None = None
    icer: float | None = None
    """The extra cost of a unit of effect, against the next cheaper efficient option."""
    dominated: bool = False
    """Whether another option, or a mixture of two, has as much effect for less cost."""
