"""A question C = {C_1, …, C_r}: disjoint sets of scenarios, one of which the source is to name."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats, Ints
from infochain.errors import InputError


@dataclass(frozen=True, eq=False, init=False)
class Question:
    """A label for each scenario; scenarios with the same label form a cell.

    Labels are renumbered from 0, in their order. The label −1 leaves a scenario out of every cell,
    which makes the question incomplete. Questions with the same cells are equal.

    >>> Question([7, 7, 3]).labels
    array([1, 1, 0])
    >>> Question([7, 7, 3]) == Question([0, 0, 1])
    True
    """

    labels: Ints
    size: int
    """The number of cells."""

    def __init__(self, labels: ArrayLike) -> None:
        given = np.asarray(labels)
        if given.ndim != 1 or given.size == 0 or given.dtype.kind not in "iub":
            raise InputError("A question needs one whole-number label for each scenario.")
        given = given.astype(np.int64)
        if given.min() < -1 or given.max() < 0:
            raise InputError("A question's labels are 0 or more, or −1 for a scenario in no cell.")
        # Sparse labels are renumbered by sorting, and not by counting.
        if given.max() > 4 * len(given):
            given = np.where(given < 0, -1, np.unique(given, return_inverse=True)[1])
        used = np.bincount(given + 1)[1:] > 0
        object.__setattr__(self, "labels", np.append(np.cumsum(used) - 1, -1)[given])
        object.__setattr__(self, "size", int(used.sum()))

    @classmethod
    def trivial(cls, scenarios: int) -> Question:
        """The question with one cell, which asks nothing."""
        return cls(np.zeros(scenarios, dtype=np.int64))

    @classmethod
    def exhaustive(cls, scenarios: int) -> Question:
        """The question that asks for the scenario itself."""
        return cls(np.arange(scenarios))

    @property
    def complete(self) -> bool:
        """Whether every scenario is in a cell."""
        return bool(self.labels.min() >= 0)

    def require_complete(self) -> None:
        """Refuse an incomplete question, which has a difficulty but no answers or maps."""
        if not self.complete:
            raise InputError("This needs a complete question: every scenario must be in a cell.")

    def cells(self) -> list[Ints]:
        """The scenarios of each cell, in rising order."""
        # Narrow integers are sorted by radix, in linear time.
        narrow = self.labels.astype(np.min_scalar_type(-self.size))
        order = narrow.argsort(kind="stable")
        ends = np.bincount(self.labels + 1).cumsum().tolist()
        return [order[start:end] for start, end in zip(ends, ends[1:], strict=False)]  # noqa: RUF007

    def totals(self, weights: Floats) -> Floats:
        """The sum of `weights` over each cell: P(C_j), if they are the probabilities."""
        if len(weights) != len(self.labels):
            raise InputError(f"The question is about {len(self.labels)} scenarios, not {len(weights)}.")
        return np.bincount(self.labels + 1, weights, minlength=self.size + 1)[1:].astype(np.float64, copy=False)

    def meet(self, other: Question) -> Question:
        """Both questions at once: C ∧ C′."""
        inside = (self.labels >= 0) & (other.labels >= 0)
        return Question(np.where(inside, self.labels * other.size + other.labels, -1))

    def merged(self, groups: Ints) -> Question:
        """The coarser question that puts cell j into `groups[j]`."""
        return Question(np.append(groups, -1)[self.labels])

    def coarsenings(self) -> Iterator[Question]:
        """Every way to merge cells, this question and the trivial one included."""
        return (self.merged(groups) for groups in set_partitions(self.size))

    @cached_property
    def _key(self) -> bytes:
        first = np.empty(self.size + 1, dtype=np.int32)
        first[self.labels[::-1]] = np.arange(len(self.labels))[::-1]
        first[-1] = -1
        return hashlib.sha256(first[self.labels].data).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Question) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


@cache
def set_partitions(count: int) -> Ints:
    """All partitions of `count` things, a row of labels for each, starting with the trivial one.

    >>> set_partitions(3).tolist()
    [[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 1, 2]]
    """
    rows = np.zeros((1, 1), dtype=np.int64)
    for _ in range(count - 1):
        choices = rows.max(axis=1) + 2
        last = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        rows = np.column_stack([np.repeat(rows, choices, axis=0), last])
    return rows


def bell_number(count: int) -> int:
    """The number of partitions of `count` things, by Bell's triangle.

    >>> bell_number(5)
    52
    """
    row = [1]
    for _ in range(count):
        above = row
        row = [above[-1]]
        for value in above:
            row.append(row[-1] + value)
    return row[0]
