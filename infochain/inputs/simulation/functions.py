"""A Python function as the model. It is called on whole arrays if that gives what calls on single draws give."""

import re
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from infochain.arrays import Floats
from infochain.errors import InputError, listing
from infochain.inputs.simulation.draws import Columns, inputs_at
from infochain.inputs.simulation.ranges import DERIVED, Input
from infochain.runtime.notices import notice
from infochain.runtime.progress import tracked
from infochain.runtime.signatures import get_parameters
from infochain.theory.scenarios import find_name

_CHECKED_DRAWS = 16
"""Draws that are also run singly. On arrays, `np.max([a, b])` raises no error, and mixes the draws up."""


class FunctionModel:
    """Takes the inputs by name, and returns a mapping from each option to its payoff."""

    def __init__(self, function: Callable[..., Any], name: str, ranges: list[Input], options: Sequence[str]) -> None:
        self.name = name
        self._function = function
        self._options = options
        inputs = [each for each in ranges if each.distribution != DERIVED]
        self._arguments = _arguments(function, name, [each.name for each in inputs])
        self.unused = [each.name for each in inputs if each.name not in self._arguments.values()]
        # A whole number is passed as an int, so that `range(years)` works.
        self._constants = {
            each.name: int(each.value) if each.value.is_integer() and abs(each.value) < 2**31 else each.value
            for each in inputs
            if each.value is not None
        }
        self._takes_arrays = True
        self._takes_numbers = True

    def __call__(self, inputs: Columns) -> Columns:
        count = len(next(iter(inputs.values())))
        with np.errstate(all="ignore"):  # A NaN is reported later, with its inputs.
            if self._takes_arrays and (outputs := self._on_arrays(inputs, count)) and self._agrees(inputs, outputs):
                return outputs
            self._takes_arrays = False
            return self._on_rows(inputs, tracked("Running the model", range(count)))

    def _call(self, inputs: Mapping[str, Any]) -> Any:
        values = {name: value.copy() for name, value in inputs.items()} | self._constants  # It may change them.
        return self._function(**{argument: values[name] for argument, name in self._arguments.items()})

    def _on_arrays(self, inputs: Columns, count: int) -> Columns | None:
        with suppress(Exception, SystemExit):  # Single draws will show whether the fault is the arrays'.
            return self._outputs(self._call(inputs), count)
        return None

    def _agrees(self, inputs: Columns, outputs: Columns) -> bool:
        count = len(next(iter(inputs.values())))
        rows = np.unique(np.linspace(0, count - 1, _CHECKED_DRAWS).astype(int))
        if _same(self._on_rows(inputs, rows), _rows_of(outputs, rows)):
            return True
        backwards = slice(None, None, -1)
        is_random = not _same(self._on_arrays(inputs, count), outputs)
        if not is_random and not _same(
            self._on_arrays(_rows_of(inputs, backwards), count), _rows_of(outputs, backwards)
        ):
            raise InputError(
                f"{self.name}: a draw's payoffs depend on its place among the draws. If the function seeds random "
                "numbers on each call, remove the seed, or make them an input in the table."
            )
        cause = "it draws random numbers of its own" if is_random else "on whole arrays it mixes the draws up"
        notice(f"{self.name} was called on one draw at a time, as {cause}.")
        return False

    def _on_rows(self, inputs: Columns, rows: Any) -> Columns:
        results: list[Columns] = []
        for row in rows:
            results.append(self._outputs(self._on_row(inputs, row), 1))
            if results[-1].keys() != results[0].keys():
                differing = listing(sorted(results[-1].keys() ^ results[0].keys()))
                raise InputError(
                    f"{self.name} returns a number for {differing} only at times; {inputs_at(inputs, row)}."
                )
        return {name: np.concatenate([result[name] for result in results]) for name in results[0]}

    def _on_row(self, inputs: Columns, row: int) -> Any:
        """A function that needs arrays gets arrays of one draw."""
        alone = slice(row, row + 1)
        try:
            return self._call(_rows_of(inputs, row if self._takes_numbers else alone))
        except (Exception, SystemExit) as error:
            with suppress(Exception, SystemExit):
                if self._takes_numbers and isinstance(error, TypeError | IndexError | AttributeError):
                    returned = self._call(_rows_of(inputs, alone))
                    self._takes_numbers = False
                    return returned
            frames = traceback.extract_tb(error.__traceback__)[2:]  # Those below `_call`.
            lines = [f", line {frame.lineno}" for frame in frames if frame.filename == frames[0].filename]
            raise InputError(
                f"{self.name}{''.join(lines[-1:])}: {type(error).__name__}: {error}; {inputs_at(inputs, row)}."
            ) from error

    def _outputs(self, returned: Any, count: int) -> Columns:
        """What was returned, as far as it is one number for each draw."""
        if hasattr(returned, "_asdict"):
            returned = returned._asdict()
        elif isinstance(returned, tuple | list) and 0 < len(returned) == len(self._options):
            returned = dict(zip(self._options, returned))
        if not hasattr(returned, "items"):
            raise InputError(
                f'{self.name} must return each option\'s payoff by name, as in {{"wait": 0, "invest": profit}}, '
                f"but returned a {type(returned).__name__}."
            )
        columns = {str(name): _column(value, count) for name, value in returned.items()}
        for option in self._options or columns:
            if (index := find_name(option, list(columns))) is None:
                raise InputError(f"{self.name} returns no option {option!r}. It returns: {listing(columns)}.")
            if list(columns.values())[index] is None:
                raise InputError(
                    f"{self.name}: {option!r} is not one number for each draw. "
                    "If it is no option, name those that are in problem.options."
                )
        if count == 1 and (others := [name for name, column in columns.items() if column is None]):
            notice(f"{self.name}: left out {listing(others)}, as only single numbers can be asked about.")
        return {name: column for name, column in columns.items() if column is not None}


def _arguments(function: Callable[..., Any], model: str, names: list[str]) -> dict[str, str]:
    """The input that each argument takes. `unit_cost` takes "Unit cost" too."""
    spelled = [re.sub(r"\W+", "_", name) for name in names]
    parameters = get_parameters(function).values()
    arguments = {}
    for parameter in parameters:
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        if (index := find_name(parameter.name, spelled)) is not None:
            arguments[parameter.name] = names[index]
        elif parameter.default is parameter.empty:
            raise InputError(f"{model} takes {parameter.name!r}, which has no range. There are: {listing(names)}.")
    if any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        arguments |= {name: name for name in names if name not in arguments.values()}
    return arguments


def _column(value: Any, count: int) -> Floats | None:
    with suppress(TypeError, ValueError):
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return np.array(np.broadcast_to(array.squeeze(), count), dtype=float)
    return None


def _rows_of(columns: Columns, rows: Any) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def _same(first: Columns | None, second: Columns) -> bool:
    """Whether they are equal but for rounding, which is measured against each column's size."""
    if first is None or first.keys() != second.keys():
        return False
    sizes = {name: np.abs(column[np.isfinite(column)]).max(initial=0) for name, column in first.items()}
    return all(np.allclose(first[name], second[name], 0, 1e-10 * sizes[name], equal_nan=True) for name in first)
