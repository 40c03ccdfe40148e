"""The lines of a run's figures, as plain data. All that the figures need solved is solved here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from infochain.arrays import Floats
from infochain.study.curves import Curve
from infochain.study.result.parts import Best
from infochain.study.result.result import Result
from infochain.theory.questions import Question
from infochain.theory.sources import in_the_paper

type Marks = dict[str, tuple[float, float]]
"""Named points, in bits and loss. The leading question's comes first."""


@dataclass(frozen=True, eq=False)
class QuestionCurve:
    name: str
    curve: Curve
    answer: tuple[float, float] | None
    """The depth and the loss of the run's source's answer to it, where they are known."""


@dataclass(frozen=True, eq=False)
class ByCapacity:
    reached: Curve
    floor: tuple[Floats, Floats]
    marks: Marks


@dataclass(frozen=True, eq=False)
class Curves:
    frontier_floor: tuple[Floats, Floats]
    """Depths, and the floor at each."""
    frontier_marks: Marks
    parametric: list[QuestionCurve]
    """The run's own questions, the leading one first, and then the frontier's."""
    by_capacity: ByCapacity


def named_questions(result: Result) -> dict[str, Best]:
    """The question to ask and the heuristic's own, the leading one first. Asking nothing is left out."""
    own = f"The heuristic's own question ({result.heuristic})"
    named = [("The question to ask", result.ask), (own, result.best)]
    if result.ask.question == result.best.question:
        named = [(f"The question to ask, also {result.heuristic}'s own", result.ask)]
    return {name: each for name, each in (reversed(named) if result.best_leads else named) if each.cells > 1}


def question_curve(result: Result, question: Question) -> Curve:
    """With few points, as each is a solve for each answer."""
    return result.curve(question, 9, exact=None)


def solve_curves(result: Result, known: Mapping[Question, Curve]) -> Curves:
    """All lines but the bound's. The curves of the run's two questions are `known`."""
    named = named_questions(result)
    hardest = max(result.frontier[-1].difficulty, result.ask.difficulty, result.best.difficulty)
    own = min(_own_capacity(result), max(hardest, 1))
    top = max(1.0, 2 * own)
    # Closer together at the low end, where the loss falls fastest.
    capacities = np.unique(np.append(top * np.linspace(0, 1, 11) ** 1.5, own))
    frontier_depths = np.linspace(0, 1.03 * max(hardest, 0.5), 200)
    capacity_depths = np.linspace(0, top, 200)
    frontier_floor, capacity_floor = np.split(result.floor_curve(np.append(frontier_depths, capacity_depths)), 2)
    at_source = {name: (_own_capacity(result), each.loss) for name, each in named.items()}
    return Curves(
        frontier_floor=(frontier_depths, frontier_floor),
        frontier_marks={name: (each.difficulty, known[each.question].losses[-1]) for name, each in named.items()},
        parametric=_parametric(result, known),
        by_capacity=ByCapacity(
            reached=result.capacity_curve(capacities),
            floor=(capacity_depths, capacity_floor),
            marks=at_source if _own_capacity(result) <= top else {},
        ),
    )


def _own_capacity(result: Result) -> float:
    """Where the run's source stands among the paper's: its capacity, or else the depth of its answer."""
    source = in_the_paper(result.source)
    return result.ask.depth if source is None else source.capacity


def solve_bound(result: Result, curves: Curves) -> Curve | None:
    """The bound's line under the losses reached by capacity. It takes far longer than the other lines.

    A line between a few bounds could pass above a loss that was reached, and is kept below.
    """
    reached = curves.by_capacity.reached
    curve = _bound_points(result, reached.bits)
    if curve is None:
        return None
    losses = np.minimum(np.interp(reached.bits, curve.bits, curve.losses), reached.losses)
    return Curve(reached.bits, losses, curve.exact)


def _bound_points(result: Result, capacities: Floats) -> Curve | None:
    """The quick curve, through the run's own tight bound, which holds for weaker sources too."""
    curve = result.bound_curve(capacities)
    own = _own_capacity(result)
    if curve is None or result.bound is None or own > capacities[-1]:
        return curve
    bits = np.union1d(curve.bits, [own])
    losses = np.interp(bits, curve.bits, curve.losses)
    losses = np.where(
        bits < own, np.maximum(losses, result.bound.loss), np.where(bits == own, result.bound.loss, losses)
    )
    return Curve(bits, losses, curve.exact and result.bound.certified)


def _parametric(result: Result, known: Mapping[Question, Curve]) -> list[QuestionCurve]:
    """The run's questions, and from the frontier an easier and a harder one than the leading question."""
    named = named_questions(result)
    shown = [
        QuestionCurve(_sized(name, each.cells, each.difficulty), known[each.question], (each.depth, each.loss))
        for name, each in named.items()
    ]
    leading = next((each.difficulty for each in named.values()), 1.0)
    others = [point for point in result.frontier[1:] if point.question not in known]
    aims = [0.5 * leading, 1.6 * leading] if others else []
    for point in dict.fromkeys(min(others, key=lambda point: abs(point.difficulty - aim)) for aim in aims):
        name = _sized("A frontier question", point.cells, point.difficulty)
        curve = question_curve(result, point.question)
        answer = None
        if source := in_the_paper(result.source):
            depth = float(source.depth(np.array(point.difficulty)))
            answer = (depth, float(np.interp(depth, curve.bits, curve.losses)))
        shown.append(QuestionCurve(name, curve, answer))
    return shown


def _sized(name: str, cells: int, difficulty: float) -> str:
    return f"{name}: {cells} cells, {difficulty:.2f} bits"
