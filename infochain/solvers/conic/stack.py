"""A sparse matrix for each scenario, all with the same pattern."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from infochain.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Stack:
    shape: tuple[int, int]
    row: Ints
    column: Ints
    values: Floats
    """(scenarios, entries), or (1, entries) for one matrix that serves in all."""

    @staticmethod
    def summed(shape: tuple[int, int], row: Ints, column: Ints, values: Floats) -> Stack:
        """With the entries at one place added up, and those that are 0 in every scenario left out."""
        places, place_of = np.unique(row * shape[1] + column, return_inverse=True)
        totals = _totals(values, _adder(place_of, len(places)))
        new_row, new_column = np.divmod(places, max(shape[1], 1))
        return Stack(shape, new_row, new_column, totals).entries(np.asarray(totals.any(axis=0)))

    @staticmethod
    def of(matrix: sparse.sparray) -> Stack:
        """One matrix for all scenarios."""
        entries = sparse.coo_array(matrix)
        return Stack(entries.shape, entries.row.astype(np.int64), entries.col.astype(np.int64), entries.data[None])

    @property
    def transposed(self) -> Stack:
        return Stack(self.shape[::-1], self.column, self.row, self.values)

    def symmetrised(self) -> Stack:
        row = np.append(self.row, self.column)
        column = np.append(self.column, self.row)
        return Stack.summed(self.shape, row, column, np.tile(self.values / 2, 2))

    def take(self, scenarios: Ints | slice) -> Stack:
        return self if len(self.values) == 1 else replace(self, values=self.values[scenarios])

    def entries(self, kept: Bools) -> Stack:
        return Stack(self.shape, self.row[kept], self.column[kept], self.values[:, kept])

    def part(self, rows: Ints, columns: Ints) -> Stack:
        """These rows and columns, in this order."""
        row = _new_numbers(rows, self.shape[0])[self.row]
        column = _new_numbers(columns, self.shape[1])[self.column]
        return Stack((len(rows), len(columns)), row, column, self.values).entries((row >= 0) & (column >= 0))

    def scaled(self, by_row: Floats, by_column: Floats) -> Stack:
        return replace(self, values=self.values * by_row[..., self.row] * by_column[..., self.column])

    def compacted(self) -> Stack:
        """Held once, if it is the same in every scenario."""
        return replace(self, values=self.values[:1]) if (self.values == self.values[0]).all() else self

    def dense(self) -> Floats:
        """(scenarios, rows, columns)."""
        dense = np.zeros((len(self.values), *self.shape))
        dense[:, self.row, self.column] = self.values
        return dense

    def times(self, vectors: Floats) -> Floats:
        """Each scenario's matrix times its own vector."""
        if len(self.values) == 1:
            return _totals(vectors, self._only_matrix)
        return _totals(self.values * vectors[..., self.column], self._row_adder)

    def largest_in_rows(self) -> Floats:
        """(scenarios, rows): the largest absolute entry."""
        largest = np.zeros((self.shape[0], len(self.values)))
        np.maximum.at(largest, self.row, np.abs(self.values).T)
        return largest.T

    def __matmul__(self, other: Stack) -> Stack:
        meeting = sparse.coo_array(_adder(self.column, self.shape[1]).T @ _adder(other.row, other.shape[0]))
        products = self.values[:, meeting.row] * other.values[:, meeting.col]
        shape = (self.shape[0], other.shape[1])
        return Stack.summed(shape, self.row[meeting.row], other.column[meeting.col], products)

    @cached_property
    def _only_matrix(self) -> sparse.coo_array:
        return sparse.coo_array((self.values[0], (self.row, self.column)), self.shape)

    @cached_property
    def _row_adder(self) -> sparse.csc_array:
        return _adder(self.row, self.shape[0])


def _adder(group: Ints, groups: int) -> sparse.csc_array:
    """(groups, entries): 1 where the entry belongs to the group."""
    return sparse.csc_array((np.ones(len(group)), group, np.arange(len(group) + 1)), (groups, len(group)))


def _totals(values: Floats, adder: sparse.csc_array) -> Floats:
    return (adder @ values.T).T


def _new_numbers(chosen: Ints, count: int) -> Ints:
    numbers = np.full(count, -1)
    numbers[chosen] = np.arange(len(chosen))
    return numbers
