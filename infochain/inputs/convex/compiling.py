"""One scenario's cvxpy model, compiled into a cone program with random entries.

Where the entries are affine in the Parameters, one compilation for each Parameter's element reveals them
for all scenarios. Otherwise each scenario is compiled.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.perspective import PerspectiveAtom
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from scipy import sparse

from infochain.arrays import Bools, Floats, Ints
from infochain.errors import InputError
from infochain.inputs.convex.parameters import ParameterValues
from infochain.inputs.convex.rewriting import Rewritten
from infochain.runtime.progress import tracked
from infochain.solvers.conic.cones import Cone, Kind
from infochain.theory.scenarios import check_size

_NOT_FINITE = "The model holds a number that is not finite, and not a mere limit. Check for a division by 0."
_NEW_STRUCTURE = (
    "The model's structure changes with its Parameters, as with an uncertain exponent, or a matrix of "
    "changing rank in quad_form. Only its numbers may."
)
_CONSTRAINTS = [kind for kind in CLARABEL.SUPPORTED_CONSTRAINTS if kind is not cp.PowConeND]
"""Power cones of many dimensions then become chains of small ones, on which Clarabel stalls far less."""


@dataclass(frozen=True, eq=False)
class Compiled:
    """Minimise ½·z·P·z + c·z + offset subject to b − A·z ∈ cones, held as the entries of one matrix:

    [ A  b      ]
    [ c  offset ]
    [ P  0      ]
    """

    rows: int
    columns: int
    row: Ints
    column: Ints
    data: Floats
    positions: Ints
    values: Floats
    """Scenario i has values[i] at these positions of `data`."""
    cones: tuple[Cone, ...]
    """The equations come first, and the linear inequalities second."""
    first_stage: dict[str, int]
    """The name and the column of each number that is chosen beforehand."""
    integer: Bools
    binary: Bools
    constraints: dict[str, Ints]
    """The linear rows of each constraint that has a label."""

    @property
    def linear(self) -> bool:
        return all(cone.linear for cone in self.cones) and not (self.row > self.rows).any()


class Entries(NamedTuple):
    """The nonzeros of that matrix, by their places in its flattened form."""

    places: Ints
    data: Floats
    positions: Ints
    values: Floats


class _AnyCone(CLARABEL):
    """Makes cvxpy compile as for Clarabel, but with integer variables allowed. It solves nothing."""

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = _CONSTRAINTS
    MI_SUPPORTED_CONSTRAINTS = _CONSTRAINTS

    def name(self) -> str:
        return "INFOCHAIN"


class Compiler:
    """Compiles a model, with these constraints added, at the present values of its Parameters."""

    def __init__(self, model: Rewritten, added: Sequence[Any]) -> None:
        self._problem = cp.Problem(model.problem.objective, [*added, *model.problem.constraints])
        self._series = model.series
        self._affine = model.affine
        self._solver = _solver_for(self._problem)
        self.cones: tuple[Cone, ...] = ()
        self.shape = (0, 0)
        self.stuffed: Any = None
        """cvxpy's record of which columns each Variable became."""

    def entries(self, values: ParameterValues) -> Entries:
        points = np.hstack([np.zeros((values.count, 0)), *(s.reshape(values.count, -1) for _, s in self._series)])
        if self._affine and values.count > points.shape[1]:
            return self._by_probes(points)
        found = []
        for scenario in tracked("Compiling the model", range(values.count)):
            values.assign(scenario)
            found.append(self._nonzeros(points[scenario]))
        return _on_one_pattern(found)

    def _by_probes(self, points: Floats) -> Entries:
        # A step as large as the real values loses no digit that those would keep. A power of 2 divides exactly.
        steps = np.ldexp(1.0, np.frexp(np.abs(points).max(axis=0))[1])
        probes = [self._nonzeros(np.where(np.arange(len(steps)) == k, steps, 0)) for k in range(-1, len(steps))]
        entries = _on_one_pattern(probes)
        base = entries.values[0]
        check_size(len(points), len(base), "The model's random entries")
        if not np.isfinite(base).all():
            raise InputError(_NOT_FINITE)
        return entries._replace(values=base + points @ ((entries.values[1:] - base) / steps[:, None]))

    def _nonzeros(self, point: Floats) -> tuple[Ints, Floats]:
        start = 0
        for parameter, _ in self._series:
            parameter.save_value(point[start : start + parameter.size].reshape(parameter.shape))
            start += parameter.size
        data, offset = self._problem_data()
        self._keep_structure(data)
        rows, columns = self.shape
        matrix = sparse.coo_array(data["A"])
        square = sparse.coo_array(data.get("P", (columns, columns)))
        row = [matrix.row, np.arange(rows), np.full(columns + 1, rows), rows + 1 + square.row]
        column = [matrix.col, np.full(rows, columns), np.arange(columns + 1), square.col]
        places = np.concatenate(row) * (columns + 1) + np.concatenate(column)
        numbers = np.concatenate([matrix.data, data["b"], data["c"], np.ravel(offset), square.data])
        if np.isnan(numbers).any():
            raise InputError(_NOT_FINITE)
        return places[numbers != 0], numbers[numbers != 0]

    def _problem_data(self) -> tuple[dict[str, Any], float]:
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # They advise on speed and on cvxpy's own solvers.
                data, _, inverse = self._problem.get_problem_data(self._solver, ignore_dpp=not self._affine)
        except Exception as error:
            if "NaN" in str(error):
                raise InputError(_NOT_FINITE) from error
            complaint = f"{type(error).__name__}: {str(error)[:300]}"
            raise InputError(f"cvxpy cannot turn the model into a cone program. {complaint}") from error
        return data, inverse[-1]["offset"]

    def _keep_structure(self, data: dict[str, Any]) -> None:
        cones = _cones(data["dims"])
        if self.stuffed is not None and (cones != self.cones or data["A"].shape != self.shape):
            raise InputError(_NEW_STRUCTURE)
        self.cones = cones
        self.shape = data["A"].shape
        self.stuffed = data[cp.settings.PARAM_PROB]


def _solver_for(problem: Any) -> Any:
    """cvxpy compiles a perspective only for a solver that it knows by name."""
    if PerspectiveAtom not in problem.atoms():
        return _AnyCone()
    if problem.is_mixed_integer():
        raise InputError("cp.perspective cannot be used with integer variables. Write out its cone instead.")
    return cp.CLARABEL


def _on_one_pattern(found: list[tuple[Ints, Floats]]) -> Entries:
    """All places that any compilation fills. Those that differ have a row of values for each compilation."""
    places, column = np.unique(np.concatenate([each for each, _ in found]), return_inverse=True)
    row = np.repeat(np.arange(len(found)), [len(each) for each, _ in found])
    numbers = np.concatenate([each for _, each in found])
    table = sparse.csc_array((numbers, (row, column)), (len(found), len(places)))
    varying = np.flatnonzero(table.max(axis=0).toarray() != table.min(axis=0).toarray())
    return Entries(places, table[[0]].toarray()[0], varying, table[:, varying].toarray())


def _cones(dims: Any) -> tuple[Cone, ...]:
    """In the order of cvxpy's rows."""
    return (
        Cone(Kind.ZERO, dims.zero),
        Cone(Kind.NONNEGATIVE, dims.nonneg),
        *(Cone(Kind.SECOND_ORDER, int(size)) for size in dims.soc),
        *(Cone(Kind.SEMIDEFINITE, order * (order + 1) // 2) for order in dims.psd),
        *[Cone.exponential()] * dims.exp,
        *(Cone.power([alpha, 1 - alpha]) for alpha in dims.p3d),
        *(Cone.power(exponents) for exponents in dims.pnd),
    )
