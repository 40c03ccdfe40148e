"""The user's own question, scored."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from infochain.arrays import Ints
from infochain.errors import InputError
from infochain.inputs.tables.scenarios import read_cells
from infochain.inputs.tables.table import TableLike
from infochain.language.grammar import parse_rule
from infochain.runtime.notices import notice
from infochain.search.placing import ByList, ByRule
from infochain.search.protocol import Heuristic, HeuristicTraits
from infochain.search.search import Candidate, Search
from infochain.theory.questions import Question
from infochain.theory.scenarios import Scenarios


@dataclass(frozen=True, kw_only=True)
class Given(Heuristic):
    """Give one of:

    Args:
        question: a condition such as "beets <= 18 and wheat > 2", or a list of them. The first that
            holds is the answer, and the last answer is "otherwise".
        cells: a file with a column `cell`, or a `Question`.
    """

    question: str | Sequence[str] | None = None
    cells: TableLike | Question | None = None
    searches = False
    rule: ByList | ByRule = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        rule: ByList | ByRule
        if self.question is not None and self.cells is None:
            rule = ByRule(parse_rule(self.question))
        elif self.question is not None or self.cells is None:
            raise InputError(
                "heuristic=given needs one of heuristic.question, such as 'beets <= 18', and heuristic.cells, a file."
            )
        elif isinstance(self.cells, Question):
            self.cells.require_complete()
            rule = ByList(self.cells.labels, [f"cell {j}" for j in range(self.cells.size)])
        else:
            question, names = read_cells(self.cells)
            rule = ByList(question.labels, names)
        object.__setattr__(self, "rule", rule)

    def answers(self, scenarios: Scenarios) -> tuple[list[str], Ints]:
        """The answers' names, and each scenario's place among them."""
        if isinstance(self.rule, ByRule):
            return self.rule.stated.answers(), self.rule.stated.labels(scenarios)
        if len(self.rule.cells) != len(scenarios):
            source = self.cells if isinstance(self.cells, str | os.PathLike) else "The question"
            raise InputError(
                f"{source} gives the cells of {len(self.rule.cells):,} scenarios, "
                f"but the problem has {len(scenarios):,}."
            )
        return self.rule.names, self.rule.cells

    @property
    def traits(self) -> HeuristicTraits:
        return HeuristicTraits(leads=False)

    def on_part(self, indices: Ints) -> Given:
        if isinstance(self.rule, ByRule):
            return self
        return replace(self, cells=Question(self.rule.cells[indices]))

    def run(self, search: Search) -> None:
        names, labels = self.answers(search.scenarios)
        if isinstance(self.rule, ByRule):
            for unused in np.setdiff1d(np.arange(len(names)), labels):
                notice(f"No scenario has the answer {names[unused]!r} to the question {self.rule.stated}.")
        candidate = Candidate(Question(labels), "given", self.rule)
        search.insist(candidate)
        search.place([candidate])
