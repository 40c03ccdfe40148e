"""An equivalent model whose compiled numbers are affine in its Parameters, so that one compilation serves.

cvxpy calls that DPP. Ordinary models miss it in three ways, which are mended here:

- A formula of Parameters alone, such as a·b or 1/a, becomes one new Parameter.
- In a product such as price·min(order, demand), the inner Parameters move to equations of their own.
- A Variable's bounds that are formulas become constraints.

The transforms that cvxpy cannot compile with Parameters inside, such as `indicator`, are written out.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.perspective import PerspectiveAtom
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.transforms.indicator import indicator
from cvxpy.transforms.partial_optimize import PartialProblem
from scipy import sparse

from infochain.arrays import Floats
from infochain.errors import InputError
from infochain.inputs.convex.parameters import ParameterValues, all_parameters, value_of
from infochain.runtime.notices import notice


@dataclass(frozen=True, eq=False)
class Rewritten:
    problem: Any
    variables: dict[int, Any]
    """The stand-ins of the Variables that were replaced, by their ids."""
    series: list[tuple[Any, Floats]]
    """Each new Parameter, with its value in every scenario."""

    @property
    def affine(self) -> bool:
        """Whether the compiled numbers are affine in the new Parameters, and depend on no others."""
        new = {parameter.id for parameter, _ in self.series}
        return {parameter.id for parameter in all_parameters(self.problem)} <= new and self.problem.is_dpp()


def rewrite(model: Any, values: ParameterValues) -> Rewritten:
    """The model in that form, where it can be reached. The user's own objects are left as they are."""
    separated = _Rewriter(values, separate_products=True).rewritten(model)
    if separated.affine:
        return separated
    return _Rewriter(values, separate_products=False).rewritten(model)


class _Rewriter:
    def __init__(self, values: ParameterValues, *, separate_products: bool) -> None:
        self._values = values
        self._separate_products = separate_products
        self._done: dict[int, tuple[Any, Any]] = {}
        self._variables: dict[int, Any] = {}
        self._formulas: list[tuple[Any, Any]] = []
        self._added: list[Any] = []

    def rewritten(self, model: Any) -> Rewritten:
        self._values.assign(0)
        objective = type(model.objective)(self._visit(model.objective.expr))
        constraints = [self._constraint(each) for each in model.constraints]
        problem = cp.Problem(objective, constraints + self._added)
        for variable in problem.variables():
            if variable.id in self._variables:
                raise InputError(f"The bounds of {variable.name()} are formulas. Write them as constraints here.")
        series = [(parameter, self._series(formula)) for parameter, formula in self._formulas]
        return Rewritten(problem, self._variables, series)

    def _constraint(self, constraint: Any) -> Any:
        return constraint.copy([self._visit(arg) for arg in constraint.args])

    def _visit(self, node: Any) -> Any:
        if id(node) not in self._done:
            # The node is kept too, or its id could be given to another.
            self._done[id(node)] = (node, self._replacement(node))
        return self._done[id(node)][1]

    def _replacement(self, node: Any) -> Any:
        if isinstance(node, cp.Variable):
            return self._with_plain_bounds(node)
        if isinstance(node, indicator):
            self._added += [self._constraint(each) for each in node.args]
            return cp.Constant(0)
        if isinstance(node, PartialProblem):
            self._added += [self._constraint(each) for each in node.args[0].constraints]
            return self._visit(node.args[0].objective.expr)
        if isinstance(node, SuppFuncAtom):
            return node.copy([self._own_variable(self._visit(node.args[0]))])
        if not node.variables():
            return self._as_one_number(node) if node.parameters() else node
        if not isinstance(node, Atom) or isinstance(node, PerspectiveAtom):
            return node
        if isinstance(node, DivExpression) and node.args[1].parameters():
            return self._visit(cp.multiply(node.args[0], 1 / node.args[1]))
        args = [self._visit(arg) for arg in node.args]
        if self._separate_products and _is_product(node, args):
            args = [self._without_parameters(arg) if arg.variables() else arg for arg in args]
        if _is_geometric_mean(node):
            args = [self._own_variable(arg) if arg.is_affine() and arg.args else arg for arg in args]
        return node if all(new is old for new, old in zip(args, node.args)) else node.copy(args)

    def _with_plain_bounds(self, variable: Any) -> Any:
        bounds = variable.attributes.get("bounds") or (None, None)
        if not any(isinstance(bound, cp.Expression) for bound in bounds):
            return variable
        lower, upper = bounds
        numeric = [
            -np.inf if isinstance(lower, cp.Expression) else lower,
            np.inf if isinstance(upper, cp.Expression) else upper,
        ]
        plain = cp.Variable(variable.shape, name=variable.name(), **(variable.attributes | {"bounds": numeric}))
        if isinstance(lower, cp.Expression):
            self._added.append(plain >= self._visit(lower))
        if isinstance(upper, cp.Expression):
            self._added.append(plain <= self._visit(upper))
        self._variables[variable.id] = plain
        return plain

    def _as_one_number(self, formula: Any) -> Any:
        """A constant or a new Parameter. An uncertain complex or definite matrix stays, for its attributes."""
        callbacks = [each for each in formula.parameters() if isinstance(each, cp.CallbackParam)]
        for callback in callbacks:
            _check_callback(callback)
        if not callbacks and not any(each.id in self._values.series for each in formula.parameters()):
            return cp.Constant(value_of(formula))
        if formula.is_complex() or (formula.size > 1 and (formula.is_psd() or formula.is_nsd())):
            return formula
        nonneg = bool(formula.is_nonneg())
        parameter = cp.Parameter(formula.shape, nonneg=nonneg, nonpos=bool(formula.is_nonpos()) and not nonneg)
        self._formulas.append((parameter, formula))
        return parameter

    def _series(self, formula: Any) -> Floats:
        if isinstance(formula, cp.Parameter) and formula.id in self._values.series:
            return self._values.series[formula.id]
        series = np.empty((self._values.count, *formula.shape))
        for scenario in range(len(series)):
            self._values.assign(scenario)
            with np.errstate(all="ignore"):
                value = formula.value
            series[scenario] = np.reshape(value.toarray() if sparse.issparse(value) else value, formula.shape)
            if not np.isfinite(series[scenario]).all():
                raise InputError(f"In scenario {scenario + 1}, {formula} is not finite. Check for a division by 0.")
        return series

    def _without_parameters(self, node: Any) -> Any:
        if not node.parameters():
            return node
        if node.is_affine() or not isinstance(node, Atom) or _is_product(node, node.args):
            return self._own_variable(node)
        return node.copy([self._without_parameters(arg) for arg in node.args])

    def _own_variable(self, node: Any) -> Any:
        """A Variable in the node's place: equal to it or, as in cvxpy's own epigraph form, bounding it."""
        if node.is_complex():
            return node
        variable = cp.Variable(node.shape, nonneg=bool(node.is_nonneg()), nonpos=bool(node.is_nonpos()))
        if node.is_affine():
            self._added.append(variable == node)
        else:
            self._added.append(variable >= node if node.is_convex() else variable <= node)
        return variable


def _is_product(node: Any, args: list[Any]) -> bool:
    """Whether the node multiplies something by a Parameter."""
    return isinstance(node, cp.MulExpression) and any(arg.parameters() and not arg.variables() for arg in args)


def _is_geometric_mean(node: Any) -> bool:
    """cvxpy writes these with argument ± 1, which would round away a very small or very large constant."""
    return isinstance(node, cp.Power) and node.p.value is not None and node.p.value < 1


def _check_callback(callback: Any) -> None:
    try:
        np.isfinite(callback.value)
    except Exception as error:
        raise InputError(
            f"The CallbackParam {callback.name()} has no value ({error}). Write its formula in the model instead."
        ) from error
    notice(f"The CallbackParam {callback.name()} follows only those Parameters that the model also uses directly.")
