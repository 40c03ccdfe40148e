"""Rules as the search handles them: boxes, each of which is all of some sides, and the one way from boxes to text.

A decision list is a rule as it is said. A tree shares each threshold between boxes, and becomes a list to be said.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from infochain.arrays import Bools, Floats, Ints
from infochain.language.features import Feature
from infochain.language.rounding import roundest
from infochain.language.rules import Condition, Rule, joined
from infochain.theory.scenarios import Scenarios

type Columns = Mapping[int, Floats]
"""Each feature's values, by its number."""
type Cases = NDArray[np.int8]
"""(2, scenarios): each one's answer if a side did not hold, and if it did. Narrow, as a sweep reads them often."""


class Side(NamedTuple):
    """One comparison: a feature is above a threshold, or is not."""

    feature: int
    above: bool
    threshold: float

    def holds(self, columns: Columns) -> Bools:
        column = columns[self.feature]
        return column > self.threshold if self.above else column <= self.threshold

    def opposite(self) -> Side:
        return self._replace(above=not self.above)


type Box = tuple[Side, ...]
type Boxes = tuple[Box, ...]
"""Any of them."""
_UNCHOSEN = Side(-1, True, 0.0)


class Shape(ABC):
    """Some sides, and how they make answers. A slot is the place of a side among them."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of answers."""

    @abstractmethod
    def sides(self) -> list[Side]: ...

    @abstractmethod
    def with_side(self, slot: int, side: Side) -> Self: ...

    @abstractmethod
    def cases(self, columns: Columns, slot: int | None) -> Cases: ...

    @abstractmethod
    def extensions(self) -> Iterator[Self]:
        """Each way to make room for one more side."""

    @abstractmethod
    def tidied(self, columns: Columns) -> DecisionList:
        """The same cells in as few and as plain words as can be found, at the roundest thresholds."""

    def open_slot(self) -> int:
        """Where an extension has made room."""
        return self.sides().index(_UNCHOSEN)

    def labels(self, columns: Columns) -> Ints:
        """Each scenario's answer."""
        return self.cases(columns, None)[0].astype(np.int64)


@dataclass(frozen=True)
class DecisionList(Shape):
    """The answer is the first of `answers` that holds, and else one more: "otherwise"."""

    answers: tuple[Boxes, ...] = ()

    @property
    def size(self) -> int:
        return len(self.answers) + 1

    def sides(self) -> list[Side]:
        return [side for answer in self.answers for box in answer for side in box]

    def _place(self, slot: int) -> tuple[int, int, int]:
        """The slot's answer, its box in that answer, and its side in that box."""
        boxes = ((a, b, box) for a, answer in enumerate(self.answers) for b, box in enumerate(answer))
        return [(a, b, s) for a, b, box in boxes for s in range(len(box))][slot]

    def cases(self, columns: Columns, slot: int | None) -> Cases:
        place = (-1, -1, -1) if slot is None else self._place(slot)
        cases = np.full((2, _count(columns)), len(self.answers), dtype=np.int8)
        for a in reversed(range(len(self.answers))):
            for b, box in enumerate(self.answers[a]):
                is_open = place[:2] == (a, b)
                affected = cases[1:] if is_open else cases
                inside = _inside(_replaced(box, place[2], ()) if is_open else box, columns)
                affected -= inside * (affected - a)  # Far quicker than assigning through the mask.
        return cases

    def with_side(self, slot: int, side: Side) -> DecisionList:
        return self._spliced(slot, (side,))

    def _spliced(self, slot: int, sides: Box) -> DecisionList:
        a, b, s = self._place(slot)
        box = _replaced(self.answers[a][b], s, sides)
        answer = _replaced(self.answers[a], b, (box,) if box else ())
        return DecisionList(_replaced(self.answers, a, (answer,) if answer else ()))

    def extensions(self) -> Iterator[DecisionList]:
        """By an "and", by an "or", or as a new answer."""
        new = ((_UNCHOSEN,),)
        for a in range(len(self.answers)):
            yield from self._extensions_of(a)
        for a in sorted({0, len(self.answers)}):
            yield DecisionList((*self.answers[:a], new, *self.answers[a:]))
        if (turned := self.turned()) is not None:
            yield DecisionList((*turned.answers, new))
            if len(self.answers[-1]) + len(self.answers[-1][0]) > 2:
                yield from turned._extensions_of(len(self.answers) - 1)

    def _extensions_of(self, a: int) -> Iterator[DecisionList]:
        answer = self.answers[a]
        narrowed = [_replaced(answer, b, ((*box, _UNCHOSEN),)) for b, box in enumerate(answer)]
        for each in (*narrowed, (*answer, (_UNCHOSEN,))):
            yield DecisionList(_replaced(self.answers, a, (each,)))

    def turned(self) -> DecisionList | None:
        """The same cells with the last condition and "otherwise" swapped, if that takes no more comparisons."""
        if not self.answers:
            return None
        *earlier, last = self.answers
        if len(last) == 1:
            return DecisionList((*earlier, tuple((side.opposite(),) for side in last[0])))
        if all(len(box) == 1 for box in last):
            return DecisionList((*earlier, (tuple(box[0].opposite() for box in last),)))
        return None

    def tidied(self, columns: Columns) -> DecisionList:
        pruned = self._pruned(columns)
        return min(pruned, pruned.turned() or pruned, key=DecisionList._clumsiness).centred(columns)

    def _clumsiness(self) -> tuple[int, bool]:
        """An "and" reads better than an "or", and a lone "above" better than a lone "at most"."""
        return len(self.answers[-1]) if self.answers else 0, [side.above for side in self.sides()] == [False]

    def _pruned(self, columns: Columns) -> DecisionList:
        labels = self.labels(columns)
        for slot in range(len(self.sides())):
            shorter = self._spliced(slot, ())
            if np.array_equal(shorter.labels(columns), labels):
                return shorter._pruned(columns)
        return self

    def centred(self, columns: Columns) -> DecisionList:
        """Each threshold at the roundest number between the nearest scenarios whose answer it decides."""
        moved = self
        for slot, side in enumerate(self.sides()):
            values = columns[side.feature]
            deciding = np.not_equal(*moved.cases(columns, slot))
            above = values > side.threshold
            low, high = (values[deciding & each if (deciding & each).any() else each] for each in (~above, above))
            if low.size and high.size:
                moved = moved.with_side(slot, side._replace(threshold=roundest(float(low.max()), float(high.min()))))
        return moved

    def as_rule(self, features: Sequence[Feature], scenarios: Scenarios) -> Rule:
        def condition(box: Box) -> Condition:
            sides = sorted(box, key=lambda side: (side.feature, not side.above))
            return joined("and", [features[s.feature].comparison(s.above, s.threshold, scenarios) for s in sides])

        return Rule(tuple(joined("or", [*map(condition, sorted(answer, key=len))]) for answer in self.answers))


@dataclass(frozen=True)
class Tree(Shape):
    """Cut k takes from a leaf the scenarios in which its side holds, and makes them leaf k + 1."""

    cuts: tuple[tuple[int, Side], ...] = ()
    groups: tuple[int, ...] = (0,)
    """Each leaf's answer."""

    @property
    def size(self) -> int:
        return max(self.groups) + 1

    def sides(self) -> list[Side]:
        return [side for _, side in self.cuts]

    def with_side(self, slot: int, side: Side) -> Tree:
        return replace(self, cuts=_replaced(self.cuts, slot, ((self.cuts[slot][0], side),)))

    def cases(self, columns: Columns, slot: int | None) -> Cases:
        leaves = np.zeros((2, _count(columns)), dtype=np.int8)
        for k, (leaf, side) in enumerate(self.cuts):
            holds = np.array([[False], [True]]) if k == slot else side.holds(columns)
            leaves += ((leaves == leaf) & holds) * np.int8(k + 1 - leaf)
        return np.array(self.groups, dtype=np.int8).take(leaves)

    def extensions(self) -> Iterator[Tree]:
        """A part of any leaf goes to another answer, or to a new one."""
        for leaf, own in enumerate(self.groups):
            for group in range(self.size + 1):
                if group != own:
                    yield Tree((*self.cuts, (leaf, _UNCHOSEN)), (*self.groups, group))

    def tidied(self, columns: Columns) -> DecisionList:
        boxes: list[Box] = [()]
        for leaf, side in self.cuts:
            boxes.append((*boxes[leaf], side))
            boxes[leaf] += (side.opposite(),)
        labels = self.labels(columns)
        left = {int(g): [box for box, group in zip(boxes, self.groups) if group == g] for g in np.unique(labels)}
        answers = []
        undecided = np.ones(len(labels), dtype=bool)
        while len(left) > 1:
            # The answer that is quickest to say goes next, and the longest is left for "otherwise".
            rest = {side.feature: columns[side.feature][undecided] for side in self.sides()}
            short = {group: _shortened(each, rest, labels[undecided] == group) for group, each in left.items()}
            group = min(short, key=lambda group: (sum(map(len, short[group])), len(short[group])))
            answers.append(short[group])
            undecided &= labels != group
            del left[group]
        return DecisionList(tuple(answers)).tidied(columns)


def _shortened(boxes: list[Box], columns: Columns, wanted: Bools) -> Boxes:
    """Fewer and wider boxes that hold just the wanted scenarios."""
    widened = []
    for box in boxes:
        if _inside(box, columns).any():
            for side in box:
                rest = tuple(other for other in box if other is not side)
                box = rest if wanted[_inside(rest, columns)].all() else box
            widened.append(box)
    for box in sorted(widened, key=len, reverse=True):
        others = [other for other in widened if other is not box]
        if others and np.any([_inside(other, columns) for other in others], axis=0)[wanted].all():
            widened = others
    return tuple(sorted(widened, key=len))


def _inside(box: Box, columns: Columns) -> Bools:
    inside = np.ones(_count(columns), dtype=bool)
    for side in box:
        inside &= side.holds(columns)
    return inside


def _count(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def _replaced(items: tuple, place: int, new: tuple) -> tuple:
    return items[:place] + new + items[place + 1 :]
