"""Seeded random problems and sources."""

import numpy as np

import infochain
from infochain.search.protocol import Heuristic

PAPER_U = infochain.RankPseudotemperature({"wheat": 1, "beets": 0.5})
FARMER_U = {"constant": None, "paper": PAPER_U}
PERFECT = infochain.CapacitySource(capacity=np.inf)


def quick(problem, source=None, **settings):
    """`acquire` without its extras."""
    return infochain.acquire(problem, source, **({"holdout": 0, "ranking": False, "bound": False} | settings))


class NoSearch(Heuristic):
    def run(self, search):
        """Leave `best` trivial."""


def asking(problem, source=None, **settings):
    """`acquire` for its ladder alone."""
    return quick(problem, source, **({"heuristic": NoSearch()} | settings))


def textbook(payoffs, decisions, name, states, probabilities):
    scenarios = infochain.Scenarios(payoffs, decisions, probabilities, titles=states, title_name=name, are_payoffs=True)
    return infochain.TableProblem(payoffs, sense="max", scenarios=scenarios, decisions=decisions)


def party():
    """Howard's party problem."""
    return textbook(
        [[100, 90, 40], [0, 20, 50]], ["outdoors", "porch", "indoors"], "weather", ["sun", "rain"], [0.4, 0.6]
    )


def wildcatter():
    """Raiffa's oil wildcatter."""
    return textbook(
        [[-70, 0], [50, 0], [200, 0]], ["drill", "leave"], "well", ["dry", "wet", "soaking"], [0.5, 0.3, 0.2]
    )


def random_measure(rng, count):
    """Probabilities, and a pseudotemperature of mean 1."""
    p, u = rng.dirichlet(np.full(count, 2.0)), rng.lognormal(0, 0.6, count)
    return p, u / (p @ u)


def random_source(rng):
    capacity, slope = rng.uniform(0.1, 1.6), rng.uniform(0.5, 1)
    sources = [
        infochain.CapacitySource(capacity=capacity),
        infochain.LinearSource(capacity=capacity, slope=slope),
        infochain.SaturatingSource(capacity=capacity, slope=slope),
    ]
    return sources[rng.integers(3)]


def random_table(rng, count, decisions=5):
    """A table problem with a pseudotemperature column, and its costs."""
    p, u = random_measure(rng, count)
    points = rng.normal(size=(count, 2))
    costs = points @ rng.normal(size=(2, decisions)) + rng.normal(0, 0.5, (count, decisions))
    scenarios = infochain.Scenarios(points, ["a", "b"], p, pseudotemperature=u)
    return infochain.TableProblem(costs, sense="min", scenarios=scenarios), costs


def random_program(rng, count, *, random=("rhs", "T", "W", "q", "bound"), complete=True, integer=(), **settings):
    """A linear problem with 3 first-stage variables, and each scenario's numbers for `extensive_cost`.

    Without `complete` recourse, some decisions are infeasible in some scenarios. x = 0 never is.
    """
    first, rows, own = 3, 4, 4
    width = first + own + rows
    matrix = np.zeros((rows + 1, width))
    matrix[0, :first] = 1
    matrix[1:] = np.hstack([rng.uniform(-0.6, 2, (rows, first + own)).round(1), np.eye(rows)])
    base = {
        "cost": np.concatenate([rng.uniform(0.5, 3, first), rng.uniform(2, 6, own), rng.uniform(7, 12, rows)]),
        "matrix": matrix,
        "row_lower": np.append(-np.inf, rng.uniform(3, 9, rows)),
        "row_upper": np.append(12, np.full(rows, np.inf)),
        "lower": np.zeros(width),
        "upper": np.concatenate([np.full(first, 6.0), rng.uniform(1, 4, own), np.full(rows, np.inf)]),
        "integer": list(integer),
        "offset": rng.normal(),
    }
    entries = {
        "rhs": [("row_lower", 1), ("row_lower", 2), ("row_lower", 4)],
        "T": [("matrix", 1, 0), ("matrix", 3, 2)],
        "W": [("matrix", 2, first), ("matrix", 4, first + 1)],
        "q": [("cost", first), ("cost", width - 1), ("cost", 1)],
        "bound": [("upper", first + 2), ("upper", 0)],
    }
    chosen = [entry for kind in random for entry in entries[kind]]
    series = {entry: base[entry[0]][entry[1:]] * rng.uniform(0.3, 1.8, count) for entry in chosen}
    if not complete:
        base["row_upper"][1] = 9
        series["row_upper", 1] = series.get(("row_lower", 1), base["row_lower"][1]) + rng.uniform(0, 1, count)
    parts = [{key: np.copy(value) for key, value in base.items()} | {"integer": list(integer)} for _ in range(count)]
    for (key, *place), values in series.items():
        for part, value in zip(parts, values):
            part[key][tuple(place)] = value
    p, u = random_measure(rng, count)
    scenarios = infochain.Scenarios(np.column_stack(list(series.values())), None, p, pseudotemperature=u)
    model = infochain.LinearModel(**base, first_stage={f"x{k}": k for k in range(first)})
    return infochain.LinearProblem(model, scenarios, series, **settings), parts


def least_loss_within(result, limits):
    """The frontier's loss at each limit on the difficulty."""
    return [min(point.loss for point in result.frontier if point.difficulty <= limit + 1e-9) for limit in limits]


def sampled_yields(count, seed=0):
    """Correlated yields for the farmer."""
    rng = np.random.default_rng(seed)
    weather = 0.12 * rng.normal(size=(count, 1)) + 0.12 * rng.normal(size=(count, 3))
    return infochain.Scenarios([2.5, 3, 20] * np.exp(weather), ["wheat", "corn", "beets"])
