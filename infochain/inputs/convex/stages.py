"""Finding the first stage among a compiled model's columns.

cvxpy renames and reshapes Variables as it compiles. A plain copy of the first stage keeps its identity,
and the equations that tie it to the originals show which columns those became. Both are then dropped.
"""

from typing import Any

import cvxpy as cp
import numpy as np

from infochain.arrays import Bools, Floats, Ints
from infochain.errors import InputError, listing
from infochain.inputs.convex.compiling import Compiled, Compiler, Entries
from infochain.inputs.convex.parameters import ParameterValues
from infochain.inputs.convex.rewriting import rewrite
from infochain.solvers.conic.cones import cones_of_rows
from infochain.theory.scenarios import distinct_names


def first_stage_variables(model: Any, chosen: Any) -> list[Any]:
    """The Variables that `chosen` lists or names."""
    chosen = list(chosen.values()) if isinstance(chosen, dict) else chosen
    known = model.variables()
    variables = []
    for item in chosen if isinstance(chosen, list | tuple) else [chosen]:
        matches = [each for each in known if each is item or (isinstance(item, str) and each.name() == item)]
        if len(matches) != 1:
            names = listing([variable.name() for variable in known])
            raise InputError(f"The first-stage variable {item} is not one of the model's Variables: {names}.")
        variables += matches
    if not variables:
        raise InputError("The model has no first-stage variable, so there is nothing to decide.")
    return variables


def compile_model(model: Any, first_stage: list[Any], values: ParameterValues) -> Compiled:
    """The model's cone program in every scenario."""
    with values.borrowed():
        values.check()
        rewritten = rewrite(model, values)
        names, elements = _real_elements([rewritten.variables.get(each.id, each) for each in first_stage])
        copy = cp.Variable(len(names))
        compiler = Compiler(rewritten, [copy == elements])
        entries = compiler.entries(values)
    copies = compiler.stuffed.var_id_to_col[copy.id] + np.arange(copy.size)
    row, column = np.divmod(entries.places, compiler.shape[1] + 1)
    is_copy = np.isin(column, copies)
    ties = row[is_copy][np.argsort(column[is_copy])]
    first = _tied_columns(names, ties, row[~is_copy], column[~is_copy], entries.data[~is_copy])
    dropped = np.append(ties, _unlimited_rows(compiler, entries))
    return _without(compiler, entries, dropped, copies, first, _labelled_rows(model, compiler))


def _labelled_rows(model: Any, compiler: Compiler) -> dict[str, list[int]]:
    """A constraint keeps its id through compilation. Of |x| ≤ 3, which becomes t ≤ 3 and ±x ≤ t, the first has it."""
    labels = {each.id: each.label for each in model.constraints if each.label}
    rows: dict[str, list[int]] = {}
    start = 0
    for constraint in compiler.stuffed.constraints:
        if constraint.id in labels and isinstance(constraint, cp.Zero | cp.NonNeg):
            rows.setdefault(labels[constraint.id], []).extend(range(start, start + constraint.size))
        start += constraint.size
    return rows


def _real_elements(variables: list[Any]) -> tuple[list[str], Any]:
    """A name for each real number in the Variables, and those numbers as one vector."""
    names = []
    vectors = []
    for variable in variables:
        parts = {".real": cp.real(variable), ".imag": cp.imag(variable)} if variable.is_complex() else {"": variable}
        for suffix, part in parts.items():
            names += [f"{variable.name()}{list(index) or ''}{suffix}" for index in np.ndindex(variable.shape)]
            vectors.append(cp.vec(part, order="C"))
    return list(distinct_names(names, "first-stage variables")), cp.hstack(vectors)


def _tied_columns(names: list[str], ties: Ints, row: Ints, column: Ints, data: Floats) -> dict[str, int]:
    """An element that is always 0, or that mirrors another as in a symmetric matrix, has no column of its own."""
    name_of: dict[int, str] = {}
    mirrored = set()
    for name, tie in zip(names, ties):
        found = slice(*np.searchsorted(row, [tie, tie + 1]))
        if data[found].tolist() == [-1]:
            name_of.setdefault(int(column[found][0]), name)
        else:
            mirrored.update(column[found].tolist())
    if not mirrored <= set(name_of):
        raise InputError("A first-stage variable has attributes that cannot be read. Write them as constraints.")
    return {name: place for place, name in name_of.items()}


def _unlimited_rows(compiler: Compiler, entries: Entries) -> Ints:
    """The inequalities whose limit is infinite. No other number may be."""
    columns = compiler.shape[1]
    infinite = ~np.isfinite(entries.data)
    row, column = np.divmod(entries.places[infinite], columns + 1)
    start = compiler.cones[0].size
    limits = (column == columns) & (row >= start) & (row < start + compiler.cones[1].size)
    if not (limits.all() and np.isfinite(entries.values).all()):
        raise InputError("The model holds an infinite number that is not a mere limit. Check for a division by 0.")
    if (entries.data[infinite] < 0).any():
        raise InputError("A constraint can never hold: it has an upper limit of −∞, or a lower limit of +∞.")
    return row


def _without(
    compiler: Compiler, entries: Entries, rows: Ints, columns: Ints, first: dict[str, int], named: dict[str, list[int]]
) -> Compiled:
    height, width = compiler.shape
    kept_rows = ~np.isin(np.arange(height + 1 + width), np.append(rows, height + 1 + columns))
    kept_columns = ~np.isin(np.arange(width + 1), columns)
    new_row = kept_rows.cumsum() - 1
    new_column = kept_columns.cumsum() - 1
    row, column = np.divmod(entries.places, width + 1)
    kept = kept_rows[row]

    def marked(indices: Any) -> Bools:
        return np.isin(np.arange(width), np.ravel(indices))[kept_columns[:-1]]

    binary = marked(compiler.stuffed.x.boolean_idx)
    return Compiled(
        rows=height - len(rows),
        columns=width - len(columns),
        row=new_row[row[kept]],
        column=new_column[column[kept]],
        data=entries.data[kept],
        positions=(kept.cumsum() - 1)[entries.positions],
        values=entries.values,
        cones=cones_of_rows(compiler.cones, kept_rows[:height]),
        first_stage={name: int(new_column[place]) for name, place in first.items()},
        integer=binary | marked(compiler.stuffed.x.integer_idx),
        binary=binary,
        constraints={label: new_row[own][kept_rows[own]] for label, own in named.items()},
    )
