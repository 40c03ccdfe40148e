"""Which columns of the scenarios belong to which of a model's Parameters."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.perspective import PerspectiveAtom
from scipy import sparse

from infochain.arrays import Floats
from infochain.errors import InputError, listing
from infochain.inputs.programs import check_not_meant
from infochain.runtime.notices import notice
from infochain.runtime.tolerances import ROUNDING
from infochain.theory.scenarios import Scenarios, find_name

_SIGNS = {"nonneg": 1, "pos": 1, "nonpos": -1, "neg": -1}
_RANGES = {*_SIGNS, "bounds"}
"""Attributes that hold in every scenario if they hold in the extreme ones."""


def random_parameters(model: Any) -> list[Any]:
    """The model's Parameters, in the order in which they were made."""
    if not isinstance(model, cp.Problem):
        raise InputError(f"The model must be a cvxpy Problem, but is a {type(model).__name__}.")
    found = {each.id: each for each in all_parameters(model) if not isinstance(each, cp.CallbackParam)}
    return [found[key] for key in sorted(found)]


def all_parameters(model: Any) -> list[Any]:
    """With repeats. cvxpy's own list misses those inside a support function or a perspective."""
    found = list(model.parameters())
    waiting = _parts(model)
    seen = set()
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            seen.add(id(node))
            found += [node] * isinstance(node, cp.Parameter)
            waiting += _parts(node)
    return found


def _parts(node: Any) -> list[Any]:
    if isinstance(node, cp.Problem):
        return [node.objective, *node.constraints]
    return [*node.args, node.f] if isinstance(node, PerspectiveAtom) else node.args


def parameter_columns(
    model: Any, header: Sequence[str], words: Collection[str], where: str
) -> list[tuple[Any, list[str]]]:
    """Each Parameter that has columns, with those in row-major order. `words` are the columns without numbers."""
    matched = [(parameter, _own_columns(parameter, header)) for parameter in random_parameters(model)]
    found = [(parameter, columns) for parameter, columns in matched if len(columns) == parameter.size]
    taken = {*words, *(column for _, columns in found for column in columns)}
    for parameter, columns in matched:
        name = parameter.name()
        need = f"{parameter.size} columns, {name}1, {name}2, …" if parameter.size > 1 else "a column of its name"
        if len(columns) == parameter.size:
            continue
        if value_of(parameter) is not None and not columns:
            check_not_meant(name, [column for column in header if column not in taken], where, need)
            notice(f"The Parameter {name!r} has no column, and keeps the value that the model gave it.")
        elif re.fullmatch(r"param\d+", name):
            raise InputError(f"A Parameter has no name. Give it its column's, as in name={header[0]!r}.")
        else:
            raise InputError(f"{where}: the Parameter {name!r} needs {need}. The columns are: {listing(header)}.")
    if not found:
        hidden = " Parameters inside a CallbackParam cannot be seen: write its formula in the model." * any(
            isinstance(parameter, cp.CallbackParam) for parameter in model.parameters()
        )
        raise InputError(f"{where}: no column is named like a Parameter of the model, so nothing is uncertain.{hidden}")
    return found


def _own_columns(parameter: Any, header: Sequence[str]) -> list[str]:
    name = parameter.name()
    if parameter.size == 1 and (index := find_name(name, header)) is not None:
        return [header[index]]
    return (_numbered_columns(name, header) if parameter.shape else []) or _labelled_columns(parameter, header)


def _labelled_columns(parameter: Any, header: Sequence[str]) -> list[str]:
    """The columns such as d[coast] or m[coast,May]. cvxpy has no labels, so they count in the header's order."""
    pattern = re.escape(parameter.name()) + r" ?[\[(](.+)[\])]"
    labelled = {
        column: [label.strip() for label in re.split(r",|\]\[", match[1])] if parameter.ndim > 1 else [match[1]]
        for column in header
        if (match := re.fullmatch(pattern, column, re.IGNORECASE))
    }
    axes = [list(dict.fromkeys(labels)) for labels in zip(*labelled.values())]
    if len(labelled) != parameter.size or [len(axis) for axis in axes if len(axis) > 1] != [
        length for length in parameter.shape if length > 1
    ]:
        return []
    columns = sorted(labelled, key=lambda column: [axis.index(label) for axis, label in zip(axes, labelled[column])])
    notice(f"The Parameter {parameter.name()!r} takes the column(s) {listing(columns)}, in this order.")
    return columns


def _numbered_columns(name: str, header: Sequence[str]) -> list[str]:
    """The columns such as d1, d_1, d[1] or d[0][1], in the order of their numbers."""
    pattern = re.escape(name) + r"[_ .\[(]*(\d+(?:(?:[_,. ]+|\]\[)\d+)*)[\])]?"
    numbered = {
        tuple(map(int, re.findall(r"\d+", match[1]))): column
        for column in header
        if (match := re.fullmatch(pattern, column, re.IGNORECASE))
    }
    return [numbered[index] for index in sorted(numbered)]


def value_of(expression: Any) -> Any:
    """The present value of an expression without variables, or None."""
    if isinstance(expression, cp.Parameter) and expression.attributes.get("sparsity"):
        return expression.value_sparse
    return expression.value


class ParameterValues:
    """The value of each uncertain Parameter in each scenario, checked against its attributes."""

    def __init__(self, model: Any, scenarios: Scenarios) -> None:
        self.count = len(scenarios)
        self.parameters = []
        self.series: dict[int, Floats] = {}
        """By the Parameter's id: (scenarios, *shape)."""
        for parameter, names in parameter_columns(model, scenarios.names, scenarios.categories, "The scenarios"):
            values = scenarios.values[:, [scenarios.index(name) for name in names]]
            self.parameters.append(parameter)
            self.series[parameter.id] = values.reshape(self.count, *parameter.shape)

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Give the Parameters back the values that they had before the block."""
        before = [value_of(parameter) for parameter in self.parameters]
        try:
            yield
        finally:
            for parameter, value in zip(self.parameters, before):
                parameter.save_value(value.toarray() if sparse.issparse(value) else value)

    def assign(self, scenario: int) -> None:
        """Give every Parameter its value in this scenario."""
        for parameter in self.parameters:
            parameter.save_value(self.series[parameter.id][scenario])

    def check(self) -> None:
        """Refuse a value that a Parameter's attributes rule out."""
        for parameter in self.parameters:
            flat = self.series[parameter.id].reshape(self.count, -1)
            attributes = {name for name, value in parameter.attributes.items() if value}
            extremes = np.union1d(flat.argmin(axis=0), flat.argmax(axis=0))
            for scenario in extremes if attributes <= _RANGES else np.unique(flat, axis=0, return_index=True)[1]:
                value = self.series[parameter.id][scenario]
                if fault := _fault(parameter, attributes, value, ROUNDING * np.abs(flat).max()):
                    raise InputError(f"Scenario {scenario + 1} gives {parameter.name()} the value {value}: {fault}")


def _fault(parameter: Any, attributes: set[str], value: Floats, rounding: float) -> str | None:
    """What is wrong with this value. cvxpy checks only a Parameter that has a single attribute."""
    for name in sorted(attributes & set(_SIGNS)):
        if (_SIGNS[name] * value < -rounding).any():
            return f"it was declared with {name}=True."
    if "sparsity" in attributes:
        outside = np.array(value)
        outside[parameter.sparse_idx] = 0
        return "it must be 0 outside its sparsity pattern." if outside.any() else None
    try:
        parameter.value = value
    except ValueError as error:
        return str(error)
    return None
