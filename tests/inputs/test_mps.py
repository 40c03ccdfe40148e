"""The core file as modelling tools write it, and as HiGHS reads it."""

import highspy
import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from infochain import InputError, acquire, read_smps
from infochain.inputs.smps.mps import read_core
from infochain.runtime.notices import collecting

CORE = """\
NAME          MILL
ROWS
 N  COST
 L  SAW
 G  ORDERS
 E  LOGS
COLUMNS
    PLANK     COST      2              SAW       1
    PLANK     ORDERS    1
    M1        'MARKER'                 'INTORG'
    SHIFT     COST      7              SAW       -8
    M2        'MARKER'                 'INTEND'
    BUY       COST      1.5            LOGS      1
RHS
    RHS       SAW       3              ORDERS    5
    RHS       LOGS      4
BOUNDS
 UP BND       PLANK     40
ENDATA
"""


def bounds(*lines):
    return CORE.replace("ENDATA", "".join(f" {line}\n" for line in lines) + "ENDATA")


def before_bounds(text):
    return CORE.replace("BOUNDS", text + "\nBOUNDS")


def assert_as_highs_reads_it(file, reference=None):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(reference or file)) != highspy.HighsStatus.kError
    theirs = highs.getLp()
    ours = read_core(file).program().model([])[0]
    stored = theirs.a_matrix_
    matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), (theirs.num_row_, theirs.num_col_))
    assert np.array_equal(ours.matrix.toarray(), matrix.toarray())
    assert list(ours.cost) == list(theirs.col_cost_)
    assert (list(ours.lower), list(ours.upper)) == (theirs.col_lower_, theirs.col_upper_)
    assert (list(ours.row_lower), list(ours.row_upper)) == (theirs.row_lower_, theirs.row_upper_)
    assert ours.integer == [k for k, kind in enumerate(theirs.integrality_) if kind == highspy.HighsVarType.kInteger]
    assert (ours.offset, ours.maximize) == (theirs.offset_, theirs.sense_ == highspy.ObjSense.kMaximize)


DIALECTS = {
    "plain": CORE,
    "no name": CORE.replace("NAME          MILL\n", ""),
    "a name with numbers": CORE.replace("MILL", "mill 2 3"),
    "tabs": CORE.replace("    ", "\t"),
    "lower-case sections": CORE.replace("ROWS", "rows").replace("COLUMNS", "Columns").replace("ENDATA", "endata"),
    "an indented section": CORE.replace("\nRHS", "\n RHS"),
    "long names": CORE.replace("PLANK", "plank[oak,2_inch](a)"),
    "names with blanks": CORE.replace("PLANK", "PL NK").replace("ORDERS", "OR ERS"),
    "names that are numbers": CORE.replace("PLANK", "1").replace("SAW", "2").replace("LOGS", "1e3"),
    "names that are keywords": CORE.replace("BUY", "BOUNDS").replace("SAW", "RANGES").replace("ORDERS", "MAX"),
    "names with a dollar": CORE.replace("BUY", "B$Y").replace("SAW", "SAW$"),
    "a row and a column alike": CORE.replace("PLANK", "SAW"),
    "the objective last": CORE.replace(" N  COST\n", "").replace("COLUMNS", " N  COST\nCOLUMNS"),
    "a second N row": CORE.replace(" G  ORDERS", " N  ORDERS").replace("ORDERS    5", ""),
    "spelt numbers": CORE.replace("1.5", "+.15D+1").replace("40", "4.E1"),
    "a zero": CORE.replace("1.5", "0").replace("-8", "0"),
    "a constant": before_bounds("    RHS       COST      -12"),
    "an infinite limit": CORE.replace("SAW       3 ", "SAW    1e30 ").replace("ORDERS    5", "ORDERS    -Inf"),
    "no set names": CORE.replace("    RHS ", "        ").replace("BND", "   "),
    "empty sections": CORE[: CORE.index("    RHS")] + "RANGES\nBOUNDS\nENDATA\n",
    "no RHS": CORE[: CORE.index("RHS")] + "ENDATA\n",
    "comments and blank lines": CORE.replace("\n", "\n\n* a note\n"),
    "a marker left open": CORE.replace("    M2        'MARKER'                 'INTEND'\n", ""),
    "RHS sets": CORE.replace("RHS       LOGS", "RHS2      LOGS"),
    "rival RHS sets": before_bounds("    RHS2      SAW       9"),
    "range sets": before_bounds("RANGES\n    R1        SAW       2\n    R2        LOGS      3"),
    "bound sets": bounds("UP B2 BUY 15", "LO B3 BUY 1", "UI B4 SHIFT 3"),
    "rival bound sets": bounds("UP B2 PLANK 15", "UP B2 BUY 3"),
    "a rival set that fixes": bounds("FX B2 PLANK 15"),
    "a rival set that is binary": bounds("BV B2 PLANK"),
    "a repeated bound": bounds("UP BND PLANK 40"),
    "a repeated entry": CORE.replace("    M1", "    PLANK     ORDERS    1\n    M1"),
    **{f"sense {text}": CORE.replace("ROWS", f"{text}\nROWS") for text in ("OBJSENSE MAX", "OBJSENSE\nMAX")},
    **{f"sense {word}": f"OBJSENSE\n    {word}\n{CORE}" for word in ("MAXIMIZE", "MIN", "max")},
    **{
        f"range {size}": before_bounds(f"RANGES\n    RNG  SAW  {size}  ORDERS  {size}\n    RNG  LOGS  {size}")
        for size in (2.5, -2.5, 0, 1e30)
    },
    **{
        f"{bound} on {column}": bounds(*(line.format(f"BND {column}") for line in bound.split(",")))
        for column in ("BUY", "SHIFT")
        for bound in (
            "UP {} 6", "UP {} 0", "UP {} 1e30", "UP {} Infinity", "LO {} -2", "LO {} -1e20", "FX {} -3", "FR {}",
            "MI {}", "PL {}", "BV {}", "BV {} 1", "FR {} 0", "LI {} 2", "UI {} 9", "MI {},UP {} -4",
            "UP {} -1,LO {} -5", "LI {} -10E20,UI {} 10E20", "LO {} 1,PL {}",
        )
    },
}  # fmt: skip


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_model_is_the_one_that_highs_reads(write, dialect):
    assert_as_highs_reads_it(write("mill.mps", DIALECTS[dialect]))


@pytest.mark.parametrize("comment", ["$", "$note", "$ per unit", "$LOGS 5", "$ 5 or $6"])
def test_a_field_that_starts_with_a_dollar_begins_a_comment(write, comment):
    commented = f"{comment}\n" + CORE.replace("\n", f"   {comment}\n")
    assert_as_highs_reads_it(write("commented.mps", commented), write("mill.mps", CORE))


def test_a_name_may_start_with_a_dollar(write):
    renamed = CORE.replace("SAW", "$SAW").replace("PLANK", "$P").replace("LOGS      4", "LOGS      4  $ fixed")
    assert_as_highs_reads_it(write("renamed.mps", renamed), write("mill.mps", CORE))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (bounds("UP BND PLANK 15"), "line 19: a second, different value for upper PLANK"),
        (bounds("FR BND BUY", "UP BND BUY 4"), "line 20: a second, different value"),
        (bounds("UP BND BYU 4"), "line 19: expected a bound on a column"),
        (CORE.replace("    M1", "    STRAY\n    M1"), "line 10: expected a name, followed by pairs"),
        (bounds("XX BND BUY 4"), "type XX"),
        (before_bounds("    RHS       SWA       1"), "no row 'SWA'"),
        (CORE.replace("    M1", "    PLANK     ORDERS    2\n    M1"), "a second, different value"),
    ],
)
def test_a_line_that_highs_would_skip_or_that_is_not_linear_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_core(write("mill.mps", text))


@pytest.mark.parametrize(
    ("text", "maximize", "message"),
    [
        ("*SENSE:Maximize\n" + CORE, True, "was followed"),
        ("* sense: max\n" + CORE, True, "was followed"),
        ("*SENSE:Maximize\nOBJSENSE\n MIN\n" + CORE, False, "contradicts"),
        ("*SENSE:Minimize\nOBJSENSE\n MAX\n" + CORE, True, "contradicts"),
        ("* it makes no sense: maximize nothing\n" + DIALECTS["bound sets"], False, "several sets"),
        (bounds("UP BND BUY -1"), False, "unbounded below"),
    ],
)
def test_a_reading_that_solvers_do_not_share_gets_a_notice(write, text, maximize, message):
    with collecting() as notices:
        assert read_core(write("mill.mps", text)).maximize == maximize
    assert any(message in notice for notice in notices)


def write_with_pulp(file, **options):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("kiosk", pulp.LpMaximize)
    stock = model.add_variable("stock", 0, cat="Integer")
    sold = model.add_variable("sold", 0)
    model += 5 * sold - 2 * stock
    model += sold <= stock, "shelf"
    model += sold <= 1, "demand"
    model.writeMPS(str(file), **options)
    return "demand"


def write_with_pyomo(file):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel("a kiosk")
    model.stock = pyomo.Var(domain=pyomo.NonNegativeIntegers)
    model.sold = pyomo.Var(domain=pyomo.NonNegativeReals)
    model.gain = pyomo.Objective(expr=5 * model.sold - 2 * model.stock, sense=pyomo.maximize)
    model.shelf = pyomo.Constraint(expr=model.sold <= model.stock)
    model.demand = pyomo.Constraint(expr=model.sold <= 1)
    model.write(str(file), io_options={"symbolic_solver_labels": True})
    return "c_u_demand_"


def write_with_highs(file):
    model = highspy.Highs()
    model.silent()
    stock = model.addIntegral(name="stock")
    sold = model.addVariable(name="sold")
    model.addConstr(sold <= stock, name="shelf")
    model.addConstr(sold <= 1, name="demand")
    model.maximize(5 * sold - 2 * stock)
    model.writeModel(str(file))
    return "demand"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "writer",
    [write_with_pulp, lambda file: write_with_pulp(file, with_objsense=True), write_with_pyomo, write_with_highs],
)
def test_one_model_reads_back_from_each_tool(tmp_path, write, writer):
    row = writer(tmp_path / "kiosk.mps")
    write("kiosk.tim", "TIME\nPERIODS EXPLICIT\n NOW $ first\n LATER\nCOLUMNS\n stock NOW\n sold LATER\nENDATA\n")
    write("kiosk.sto", f"STOCH\nINDEP DISCRETE\n RHS {row} 3 LATER 0.5 $slow\n RHS {row} 8.5 LATER 0.5\nENDATA\n")
    problem = read_smps(tmp_path)
    best = problem.solve(problem.scenarios.probabilities)
    gains = [2.5 * (min(stock, 3) + min(stock, 8.5)) - 2 * stock for stock in range(12)]
    assert problem.maximize
    assert -best.cost == approx(max(gains))
    assert problem.describe(best.decision) == {"stock": np.argmax(gains)}


KIOSK = """\
*SENSE:Maximize
NAME kiosk
ROWS
 N OBJ
 L shelf
 L demand
COLUMNS
 stock OBJ {stock} shelf -1
 sold OBJ {sold} shelf 1
 sold demand 1
RHS
 RHS demand 10
ENDATA
"""
PULP_3_CORE = KIOSK.format(stock="-2.000000000000e+00", sold="5.000000000000e+00")
PULP_4_CORE = KIOSK.format(stock="2.000000000000e0", sold="-5.000000000000e0")


def read_kiosk(write, core, prices):
    write("kiosk.tim", "TIME\nPERIODS\n stock OBJ NOW\n sold shelf LATER\nENDATA\n")
    outcomes = "".join(f" sold OBJ {price} LATER 0.5\n" for price in prices)
    write("kiosk.sto", f"STOCH\nINDEP DISCRETE\n{outcomes}ENDATA\n")
    return read_smps(write("kiosk.mps", core))


@pytest.mark.parametrize(("core", "prices"), [(PULP_3_CORE, [1, 7]), (PULP_4_CORE, [-1, -7])])
def test_both_of_pulps_sign_conventions_give_the_same_profit(write, core, prices):
    """Ten units cost 2 each, and sell for 1 or 7."""
    result = acquire(read_kiosk(write, core, prices), bound=False)
    assert result.maximize
    assert (result.objective, result.evpi) == approx((10 * (4 - 2), 0.5 * 10 * (2 - 1)))


def test_random_costs_that_are_not_negated_like_the_core_are_refused(write):
    with pytest.raises(InputError, match=r"sold.cost has the mean 4, but is -5 .* with_objsense=True"):
        read_kiosk(write, PULP_4_CORE, [1, 7])
