"""Each of cvxpy's attributes, constraints and kinds of atom gives cvxpy's own value, or is refused by name."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize
from pytest import approx
from support.conic import extensive_cost

from infochain import InputError, LinearProblem, Scenarios, cvxpy_problem

POINTS = np.array([[1.2, 2.6], [2.1, 0.7], [0.6, 1.5], [2.9, 1.9]])
WEIGHTS = np.array([0.1, 0.4, 0.2, 0.3])
SQUARE = np.array([[2.0, 0.5], [0.5, 1.0]])


def assert_same_as_cvxpy(build, first_stage, solver=cp.CLARABEL, tolerance=2e-6):
    """`build(a, b)` is called with Parameters for us, and with numbers for cvxpy."""
    model = build(cp.Parameter(name="a", pos=True), cp.Parameter(name="b", pos=True))
    problem = cvxpy_problem(model, first_stage, Scenarios(POINTS, ["a", "b"]))
    best = problem.solve(WEIGHTS)
    assert best.cost == approx(extensive_cost(build, POINTS, WEIGHTS, solver), rel=tolerance, abs=tolerance)
    assert WEIGHTS @ problem.evaluate(best.decision, np.arange(4)) == approx(best.cost, rel=1e-6, abs=1e-6)
    return problem.describe(best.decision)


def mixed_integer_solver():
    return cp.SCIP if cp.SCIP in cp.installed_solvers() else pytest.skip("cvxpy's own solve needs pyscipopt")


def matrix(v):
    return cp.bmat([[v[0] + 2, 0.3 * v[1]], [0.3 * v[1], v[1] + 1]])


CONVEX = {
    "abs": lambda v: cp.sum(cp.abs(v - 1)),
    "pos, neg": lambda v: cp.pos(v[0] - 1) + cp.neg(v[1] - 2),
    "scalene": lambda v: cp.sum(cp.scalene(v - 1, 2, 3)),
    "maximum": lambda v: cp.maximum(v[0], 2 * v[1], 1),
    "max, min, ptp": lambda v: cp.max(v) - cp.min(2 * v) + cp.ptp(v),
    "sum_largest, sum_smallest": lambda v: cp.sum_largest(v, 1) - cp.sum_smallest(v, 1),
    "cvar": lambda v: cp.cvar(v, 0.3),
    "dotsort": lambda v: cp.dotsort(v, np.array([2.0, -1.0])),
    "cummax, cumsum": lambda v: cp.sum(cp.cummax(v)) + cp.max(cp.cumsum(v - 1)),
    "tv, diff": lambda v: cp.tv(v) + cp.sum_squares(cp.diff(v)),
    "norm 1 and inf": lambda v: cp.norm1(v - 1) + cp.norm_inf(v),
    "norm 2": lambda v: cp.norm(v - 1),
    "norm 3": lambda v: cp.pnorm(v - 1, 3),
    "pnorm below 1": lambda v: -cp.pnorm(v, 0.5),
    "mixed_norm": lambda v: cp.mixed_norm(matrix(v), 2, 1),
    "norm along an axis": lambda v: cp.sum(cp.norm(matrix(v), axis=0)),
    "square of pos": lambda v: cp.square(cp.pos(v[0] - v[1])),
    "huber": lambda v: cp.sum(cp.huber(v, 0.7)),
    "huber with a scale": lambda v: cp.huber(v[0] - 2, 0.7, v[1]),
    "quad_form": lambda v: cp.quad_form(v, SQUARE),
    "quad_over_lin": lambda v: cp.quad_over_lin(v[0], v[1]),
    "std, var": lambda v: cp.std(v) + cp.var(v),
    "power 1.5": lambda v: cp.sum(cp.power(v, 1.5)),
    "power 4": lambda v: cp.sum(cp.power(v - 1, 4)),
    "power cone": lambda v: cp.sum(cp.power(v, 2.3, approx=False)),
    "sqrt": lambda v: -cp.sum(cp.sqrt(v)),
    "inv_pos, inv_prod": lambda v: cp.inv_pos(v[0]) + cp.inv_prod(v),
    "geo_mean": lambda v: -cp.geo_mean(v, [1, 2]),
    "geo_mean as a cone": lambda v: -cp.geo_mean(cp.hstack([v, 2]), [1, 2, 4], approx=False),
    "harmonic_mean": lambda v: -cp.harmonic_mean(v),
    "exp": lambda v: cp.sum(cp.exp(v)),
    "xexp": lambda v: cp.xexp(cp.pos(v[0])),
    "log, log1p": lambda v: -cp.log(v[0]) - cp.log1p(v[1]),
    "log of minimum": lambda v: -cp.log(cp.minimum(v[0], v[1], 2)),
    "entr": lambda v: -cp.sum(cp.entr(v)),
    "kl_div, rel_entr": lambda v: cp.kl_div(v[0], v[1]) + cp.rel_entr(v[1], 2),
    "logistic": lambda v: cp.sum(cp.logistic(v)),
    "log_sum_exp": cp.log_sum_exp,
    "log_normcdf": lambda v: -cp.log_normcdf(v[0] - 2),
    "loggamma": lambda v: cp.loggamma(v[0]),
    "lambda_max, lambda_min": lambda v: cp.lambda_max(matrix(v)) - 2 * cp.lambda_min(matrix(v)),
    "lambda_sum_largest": lambda v: cp.lambda_sum_largest(matrix(v), 1),
    "sigma_max, nuclear norm": lambda v: cp.sigma_max(matrix(v)) + cp.normNuc(matrix(v) - 3),
    "log_det": lambda v: -cp.log_det(matrix(v)),
    "matrix_frac": lambda v: cp.matrix_frac(v, matrix(v)),
    "tr_inv": lambda v: cp.tr_inv(matrix(v)),
    "von_neumann_entr": lambda v: -cp.von_neumann_entr(cp.symmetric_wrap(matrix(v))),
    "kron, trace, diag": lambda v: cp.square(cp.trace(cp.kron(SQUARE, cp.diag(v))) - 4),
    "convolve, outer": lambda v: cp.norm(cp.convolve(np.array([1.0, -2.0]), v)) + cp.max(cp.outer(v, [1, -1])),
    "reshape, stack": lambda v: cp.norm(cp.reshape(cp.vstack([v, 2 - v]).T, 4, order="C")[1:]),
    "block": lambda v: cp.norm(cp.block([[matrix(v), np.ones((2, 1))], [v, -v[0]]]) - 1, "fro"),
    "three dimensions": lambda v: cp.sum_squares(cp.sum(cp.reshape(cp.hstack([v] * 4), (2, 2, 2), "F"), axis=(0, 2))),
    "complex modulus": lambda v: cp.abs(v[0] + 1j * v[1] - 1j),
}


@pytest.mark.parametrize("atom", CONVEX)
def test_atoms(atom):
    x = cp.Variable(2, name="x", bounds=[0.1, 3])

    def build(a, b):
        term = CONVEX[atom](cp.hstack([a * x[0], x[1] + b]))
        return cp.Problem(cp.Minimize(term + cp.norm1(x - cp.hstack([b, a]))))

    assert_same_as_cvxpy(build, [x])


def partly_optimised(x, y, a, b):
    inner = cp.Variable()
    part = cp.Problem(cp.Minimize(cp.square(inner - a) + cp.abs(inner - x)))
    return partial_optimize(part, opt_vars=[inner]) + cp.abs(x - b), []


def support_function(x, y, a, b):
    inner = cp.Variable(2)
    return cp.suppfunc(inner, [cp.norm(inner) <= 1])(cp.hstack([x - a, x - b])), []


def perspective(x, y, a, b):
    scale = cp.Variable(nonneg=True)
    return cp.perspective(cp.square(y) + a, scale) + cp.square(x), [y == x - a, scale <= b]


def weighted_perspective(x, y, a, b):
    scale = cp.Variable(nonneg=True)
    return b * cp.perspective(cp.exp(a * y), scale) + cp.square(x), [y == a - x, scale <= b]


def perspective_without_parameters(x, y, a, b):
    scale = cp.Variable(nonneg=True)
    return b * cp.perspective(cp.square(y) + 1, scale) + cp.square(x), [y == x - a, scale <= b]


MODELS = {
    "Zero, NonNeg": lambda x, y, a, b: (cp.square(y) + x, [cp.Zero(y + x - a), cp.NonNeg(x + b)]),
    "SOC": lambda x, y, a, b: (y, [cp.SOC(y, cp.hstack([x - a, b]))]),
    "SOC rotated by hand": lambda x, y, a, b: (y + x, [cp.SOC(x + y, cp.hstack([2 * a, b, x - y]))]),
    "RSOC": lambda x, y, a, b: (y + x, [cp.RSOC(x, y, cp.hstack([a, b]))]),
    "ExpCone": lambda x, y, a, b: (y - x, [cp.ExpCone(x - a, cp.Constant(1) * b, y)]),
    "PowCone3D": lambda x, y, a, b: (x + b * y, [cp.PowCone3D(x, y, cp.Constant(1) * a, 0.3)]),
    "PowConeND": lambda x, y, a, b: (x + y, [cp.PowConeND(cp.hstack([x, y, b]), a + 0 * x, np.array([0.2, 0.3, 0.5]))]),
    "PSD": lambda x, y, a, b: (x + b * y, [cp.bmat([[x, a], [a, y]]) >> 0]),
    "NSD": lambda x, y, a, b: (x + b * y, [cp.bmat([[-x, a], [a, -y]]) << 0]),
    "RelEntrConeQuad": lambda x, y, a, b: (y, [cp.RelEntrConeQuad(x, cp.Constant(1) * a, y, 3, 3)]),
    "indicator": lambda x, y, a, b: (cp.square(x - b) + y + cp.transforms.indicator([y >= a - x, y >= 0]), []),
    "a constraint that is just True": lambda x, y, a, b: (cp.square(x - a), [True]),
    "a constraint on Parameters": lambda x, y, a, b: (cp.square(x - a), [cp.Constant(0) + b >= 0]),
    "infinite limits": lambda x, y, a, b: (cp.square(x - a) + y, [cp.hstack([x, y]) <= [np.inf, 9], y >= b]),
    "infinite linear limits": lambda x, y, a, b: (cp.abs(x - a), [x >= -np.inf, x <= np.inf]),
    "product of Parameters": lambda x, y, a, b: (cp.square(a * b * x - 1), []),
    "division by a Parameter": lambda x, y, a, b: (cp.square(x / a - b) / b, []),
    "function of Parameters": lambda x, y, a, b: (cp.exp(a) * cp.abs(x - cp.sqrt(a * b)), []),
    "price times sales": lambda x, y, a, b: (x - (1 + b) * cp.minimum(x, a), []),
    "weight times square": lambda x, y, a, b: (b * cp.square(x - a), []),
    "nested products": lambda x, y, a, b: (a * (b * cp.square(a * x - 1) + cp.exp(x)), []),
    "Parameter in huber": lambda x, y, a, b: (cp.huber(x - 3 * a, b), []),
    "Parameter in huber with a scale": lambda x, y, a, b: (cp.huber(x - 3 * a, b, y) + y, []),
    "Parameter under quad_over_lin": lambda x, y, a, b: (cp.quad_over_lin(x - a, b), []),
    "partial_optimize": partly_optimised,
    "suppfunc": support_function,
    "perspective": perspective,
    "weighted perspective": weighted_perspective,
    "perspective without Parameters": perspective_without_parameters,
}


@pytest.mark.parametrize("name", MODELS)
def test_constraints_transforms_and_places_for_parameters(name):
    x = cp.Variable(name="x")

    def build(a, b):
        cost, rules = MODELS[name](x, cp.Variable(), a, b)
        return cp.Problem(cp.Minimize(cost), rules)

    assert_same_as_cvxpy(build, [x])


ATTRIBUTES = {
    **{name: {name: True} for name in ("nonneg", "nonpos", "pos", "neg", "symmetric", "diag", "PSD", "NSD")},
    **{name: {name: True} for name in ("complex", "imag", "hermitian", "boolean", "integer")},
    "some boolean": {"boolean": [(0, 1), (1, 1)]},
    "some integer": {"integer": [(0, 0), (0, 1)]},
    "sparsity": {"sparsity": [(0, 1), (1, 1)]},
    "bounds": {"bounds": [np.array([[0, -np.inf], [1, 0]]), 1.5]},
    "bounded integer": {"integer": True, "bounds": [-0.5, 1.5]},
    "symmetric and nonneg": {"symmetric": True, "nonneg": True},
}


@pytest.mark.filterwarnings("ignore:.*sparse CVXPY expression:RuntimeWarning")
@pytest.mark.parametrize("name", ATTRIBUTES)
@pytest.mark.parametrize("curved", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_variable_attributes_in_both_stages(name, curved):
    x = cp.Variable((2, 2), name="x", **ATTRIBUTES[name])

    def build(a, b):
        y = cp.Variable((2, 2), **ATTRIBUTES[name])
        target = a * np.array([[1, -0.7], [0.4, -1]]) + b * np.array([[0, 0.2], [0.5, 0.1]]) * (
            1j if y.is_complex() else 1
        )
        distance = cp.sum(cp.abs(x - target)) + 0.5 * cp.sum(cp.abs(x + y - 2 * target))
        return cp.Problem(cp.Minimize(distance + cp.sum_squares(x - target) if curved else distance))

    whole = {"boolean", "integer"} & set(ATTRIBUTES[name])
    decision = assert_same_as_cvxpy(build, [x], mixed_integer_solver() if whole else cp.CLARABEL, 1e-5)
    if curved and not x.is_complex():
        assert decision == approx(
            {key: cp.vec(x, "C").value[2 * int(key[2]) + int(key[5])] for key in decision}, abs=2e-3
        )


def test_the_parts_of_a_complex_decision_are_named():
    z, a = cp.Variable(name="z", complex=True), cp.Parameter(name="a")
    problem = cvxpy_problem(cp.Problem(cp.Minimize(cp.abs(z - a - 2j) ** 2)), [z], Scenarios([1, 5], ["a"]))
    assert problem.describe(problem.solve(np.full(2, 0.5)).decision) == approx({"z.real": 3, "z.imag": 2}, abs=1e-4)


@pytest.mark.parametrize("bounds", [lambda a, b: [0, a], lambda a, b: [a - b, a * b + 1], lambda a, b: [None, 1 / a]])
@pytest.mark.parametrize("curved", [False, True])
def test_bounds_that_are_formulas(bounds, curved):
    def cost(x, y):
        return cp.abs(x - 3) - 2 * y + (cp.square(x - y) if curved else cp.abs(x - y))

    def stated(a, b):
        y = cp.Variable()
        lower, upper = bounds(a, b)
        return cp.Problem(cp.Minimize(cost(x, y)), [y <= upper, x <= a * b] + ([] if lower is None else [y >= lower]))

    x = cp.Variable()
    a, b = cp.Parameter(name="a", pos=True), cp.Parameter(name="b", pos=True)
    first = cp.Variable(name="x", bounds=[-9, a * b])
    model = cp.Problem(cp.Minimize(cost(first, cp.Variable(bounds=bounds(a, b)))))
    problem = cvxpy_problem(model, [first], Scenarios(POINTS, ["a", "b"]))
    assert problem.solve(WEIGHTS).cost == approx(extensive_cost(stated, POINTS, WEIGHTS), abs=1e-6)


def test_a_finite_set():
    x = cp.Variable(name="x")

    def build(a, b):
        y = cp.Variable()
        sets = [cp.FiniteSet(x, [0.3, 1.4, 2.2]), cp.FiniteSet(y, [0, 0.5, 2])]
        return cp.Problem(cp.Minimize(cp.square(x - a) + cp.square(x + y - b)), sets)

    assert assert_same_as_cvxpy(build, [x], mixed_integer_solver()) == {"x": 1.4}


def test_logic():
    x = cp.Variable(name="x", boolean=True)

    def build(a, b):
        y = cp.Variable(boolean=True)
        return cp.Problem(cp.Minimize(cp.square(x + y - a) + b * cp.logic.Xor(x, y)))

    assert_same_as_cvxpy(build, [x], mixed_integer_solver())


SYMMETRIC = np.array([[[2, 1], [1, 3]], [[1, 0], [0, 1]], [[4, -1], [-1, 2]], [[3, 2], [2, 5]]], dtype=float)
PARAMETERS = {
    "plain": ({}, SYMMETRIC * [[1, 2], [3, 4]]),
    "nonneg": ({"nonneg": True}, np.abs(SYMMETRIC)),
    "nonpos": ({"nonpos": True}, -np.abs(SYMMETRIC)),
    "pos": ({"pos": True}, SYMMETRIC + 2),
    "neg": ({"neg": True}, -SYMMETRIC - 2),
    "symmetric": ({"symmetric": True}, SYMMETRIC),
    "hermitian": ({"hermitian": True}, SYMMETRIC),
    "complex": ({"complex": True}, SYMMETRIC),
    "diag": ({"diag": True}, SYMMETRIC * np.eye(2)),
    "PSD": ({"PSD": True}, SYMMETRIC),
    "NSD": ({"NSD": True}, -SYMMETRIC),
    "boolean": ({"boolean": True}, 1.0 * (SYMMETRIC > 1)),
    "integer": ({"integer": True}, SYMMETRIC),
    "sparsity": ({"sparsity": [(0, 1), (1, 1)]}, SYMMETRIC * [0, 1]),
    "bounds": ({"bounds": [-1, 5]}, SYMMETRIC),
}


def matrix_scenarios(values):
    return Scenarios(values.reshape(4, 4), ["m[0,0]", "m[0,1]", "m[1,0]", "m[1,1]"])


@pytest.mark.parametrize("name", PARAMETERS)
def test_parameter_attributes(name):
    attributes, values = PARAMETERS[name]
    x, m = cp.Variable(2, name="x"), cp.Parameter((2, 2), name="m", **attributes)

    def build(m):
        return cp.Problem(cp.Minimize(cp.norm(m @ x - [1, 2]) + cp.sum_squares(x)))

    problem = cvxpy_problem(build(m), [x], matrix_scenarios(values))
    assert problem.solve(WEIGHTS).cost == approx(extensive_cost(build, values[:, None], WEIGHTS), rel=1e-6)
    if name not in ("plain", "complex"):
        with pytest.raises(InputError, match=r"Scenario \d gives m the value"):
            cvxpy_problem(build(m), [x], matrix_scenarios(values + np.array([[-9.5, 9.5], [7, 0]])))


@pytest.mark.parametrize("as_constraint", [False, True])
def test_an_uncertain_covariance(as_constraint):
    x = cp.Variable(2, name="x")

    def build(m):
        risk = cp.quad_form(x, m)
        return cp.Problem(cp.Minimize(-x[0] - 2 * x[1] + (0 if as_constraint else risk)), [risk <= 3] * as_constraint)

    problem = cvxpy_problem(build(cp.Parameter((2, 2), name="m", PSD=True)), [x], matrix_scenarios(SYMMETRIC))
    assert problem.solve(WEIGHTS).cost == approx(extensive_cost(build, SYMMETRIC[:, None], WEIGHTS), rel=1e-6)


def test_a_callback_follows_its_parameters_and_all_keep_their_values():
    x, a, fixed = (
        cp.Variable(name="x"),
        cp.Parameter(name="a", value=7.0),
        cp.Parameter(name="fixed", value=2.0, pos=True),
    )
    cube = cp.CallbackParam(lambda: a.value**3)
    model = cp.Problem(cp.Minimize(fixed * cp.square(x - cube) + a))
    problem = cvxpy_problem(model, [x], Scenarios(POINTS, ["a", "b"]))
    assert problem.solve(np.full(4, 0.25)).cost == approx(2 * (POINTS[:, 0] ** 3).var() + POINTS[:, 0].mean())
    assert (a.value, fixed.value) == (7, 2)


def hidden_in_a_callback(x, a):
    hidden = cp.Parameter(name="b")
    return cp.square(x - a - cp.CallbackParam(lambda: 2 * hidden.value)), []


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda x, a: (cp.ceil(x) + a, []), "ceil"),
        (lambda x, a: (x * cp.Variable(pos=True) + a, []), "cannot verify that this is convex"),
        (lambda x, a: (cp.power(x, a), []), "exponent|convex"),
        (lambda x, a: (cp.square(x - cp.log(a - 1)), []), "In scenario 3, .*log.* is not finite"),
        (lambda x, a: (cp.square(x - a) + np.inf * x, []), "not finite|infinite"),
        (lambda x, a: (cp.square(x - a), [x == np.inf]), "infinite number"),
        (lambda x, a: (cp.square(x - a), [x >= np.inf]), "can never hold"),
        (hidden_in_a_callback, "CallbackParam"),
    ],
)
def test_what_is_no_cone_program_is_refused_by_name(build, message):
    x = cp.Variable(name="x", pos=True)
    with pytest.raises((InputError), match=message):
        cost, rules = build(x, cp.Parameter(name="a", pos=True))
        cvxpy_problem(cp.Problem(cp.Minimize(cost), rules), [x], Scenarios(POINTS, ["a", "b"]))


def test_a_label_names_the_rows_that_relax_its_constraint_and_no_other():
    x, a = cp.Variable(2, name="x"), cp.Parameter(name="a")
    rules = {"cap": x <= 4, "near": cp.abs(x[0] - a) <= 1, "tie": x[1] == a * x[0], "none": x <= np.inf}
    labelled = [rule.set_label(label) for label, rule in rules.items()]
    objective = cp.Maximize(x[0] + x[1])
    problem = cvxpy_problem(cp.Problem(objective, [x <= 9, *labelled]), [x], Scenarios([2.5], ["a"]))
    a.value = 2.5
    for label, rows in problem.model.constraints.items():
        free = np.isin(np.arange(problem.model.matrix.shape[0]), rows)
        lower, upper = np.where(free, -np.inf, problem.model.row_lower), np.where(free, np.inf, problem.model.row_upper)
        model = replace(problem.model, row_lower=lower, row_upper=upper)
        others = [x <= 9, *(rule for name, rule in rules.items() if name != label)]
        relaxed = LinearProblem(model, problem.scenarios, {})
        assert -relaxed.solve(np.ones(1)).cost == approx(cp.Problem(objective, others).solve(cp.HIGHS))
    assert set(problem.model.constraints) == set(rules)


def with_nominal_values(names, shape=(2,)):
    """The cost is the sum of want's elements, weighted 1, 10, 100, … The columns hold 1, 2, 3, …"""
    want = cp.Parameter(shape, name="want", value=np.zeros(shape))
    x, rate = cp.Variable(name="x"), cp.Parameter(name="want_rate")
    total = cp.sum(cp.multiply(10.0 ** np.arange(want.size).reshape(shape), want))
    scenarios = Scenarios([np.arange(len(names) + 1)], ["want_rate", *names])
    return cvxpy_problem(cp.Problem(cp.Minimize(x), [x >= total + rate]), [x], scenarios)


@pytest.mark.parametrize(
    ("names", "shape", "cost"),
    [
        (["want[coast]", "want[hills]"], (2,), 21),
        (["Want (tons)"], (), 1),
        (["want[a,May]", "want[b,May]", "want[a,June]", "want[b,June]"], (2, 2), 4231),
        (["rain", "wind"], (2,), 0),
    ],
)
def test_labelled_columns_fill_their_parameter_and_the_run_says_how(names, shape, cost):
    problem = with_nominal_values(names, shape)
    assert problem.solve(np.ones(1)).cost == approx(cost)
    assert ("in this order" if cost else "keeps the value") in problem.notices[0]
    assert (problem.reading[-1] == "Kept at the model's own values: want.") == (cost == 0)


@pytest.mark.parametrize(
    ("names", "shape"),
    [
        (["want[coast]"], (2,)),
        (["want"], (2,)),
        (["coast_want", "hills_want"], (2,)),
        (["want[coast]", "want[hills]"], ()),
        (["want1"], ()),
        (["wants"], ()),
        (["wnat"], ()),
    ],
)
def test_a_nominal_value_never_wins_over_a_column_that_is_meant_for_it(names, shape):
    with pytest.raises(InputError, match="would keep its own value of 'want'"):
        with_nominal_values(names, shape)
