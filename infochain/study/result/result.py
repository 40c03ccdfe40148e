"""The result of a run."""

import html
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats, as_floats
from infochain.errors import InputError, check_choice, check_count
from infochain.study.curves import Curve, CurveSolver
from infochain.study.result.facts import Facts
from infochain.study.result.tables import TABLES
from infochain.study.result.text import result_lines, result_sections
from infochain.theory import frames
from infochain.theory.questions import Question


@dataclass(frozen=True, eq=False, repr=False)
class Result(Facts):
    """What `acquire` found. It prints as the command line does, and gives its tables and curves."""

    _curves: CurveSolver = field(repr=False)

    def table(self, name: str) -> frames.DataFrame:
        """The "ladder", the "frontier", the "ranking" or the "scenarios"."""
        return frames.DataFrame(TABLES[check_choice("The table's name", name, TABLES)](self))

    def curve(self, question: Question | None = None, points: int = 13, *, exact: bool | None = True) -> Curve:
        """A question's (depth, loss) as α falls from 1 to 0; by default, the best question's.

        With `exact=None`, upper bounds stand in for the losses if solving would take long.
        """
        question = question or self.best.question
        if len(question.labels) != len(self.scenarios) or not question.complete:
            raise InputError(f"The question must give a cell to each of the {len(self.scenarios)} scenarios.")
        return self._curves.parametric(question, check_count("points", points, 2), exact)

    def capacity_curve(self, capacities: ArrayLike) -> Curve:
        """The least loss among this result's questions, if the source had each of these capacities."""
        return self._curves.by_capacity(np.atleast_1d(as_floats("capacities", capacities)))

    def floor_curve(self, depths: ArrayLike) -> Floats:
        """A quick estimate of the information floor at each depth."""
        return self._curves.floor(np.atleast_1d(as_floats("depths", depths)))

    def bound_curve(self, capacities: ArrayLike) -> Curve | None:
        """A quick bound on the loss of all questions at each capacity, if the result has a `bound`."""
        if self.bound is None:
            return None
        return self._curves.bound(np.atleast_1d(as_floats("capacities", capacities)))

    def __repr__(self) -> str:
        return "\n".join(result_lines(self))

    def _repr_html_(self) -> str:
        """For notebooks."""
        cell = 'style="text-align:left;vertical-align:top;white-space:pre-wrap"'
        sections = [section for block in result_sections(self) for section in block]
        sections += [("Note", [text]) for text in self.notices]
        rows = (
            f"<tr><th {cell}>{name}</th><td {cell}>{'<br>'.join(map(html.escape, lines))}</td></tr>"
            for name, lines in sections
        )
        return f"<table>{''.join(rows)}</table>"
