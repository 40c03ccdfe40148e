"""Linear problems from each scenario's own numbers, in the form that `oracles.extensive_cost` takes."""

import numpy as np

import infochain

FIELDS = ("cost", "matrix", "row_lower", "row_upper", "lower", "upper", "offset")


def problem_of(parts, first, probabilities=None, **settings):
    """Whatever differs between the parts is random."""
    random = {}
    for field in FIELDS:
        stack = np.array([part[field] for part in parts], dtype=float)
        for place in np.argwhere((stack != stack[0]).any(axis=0)):
            random[(field, *place.tolist())] = stack[(slice(None), *place)]
    model = infochain.LinearModel(**parts[0], first_stage={f"x{k}": k for k in range(first)})
    scenarios = infochain.Scenarios(np.arange(len(parts)), ["number"], probabilities)
    return infochain.LinearProblem(model, scenarios, random, **settings)


def in_units(part, columns, rows, money):
    """The same program for the variables columns·z, with each row times `rows` and the objective times `money`."""
    return part | {
        "cost": part["cost"] / columns * money,
        "matrix": part["matrix"] / columns * rows[:, None],
        "row_lower": part["row_lower"] * rows,
        "row_upper": part["row_upper"] * rows,
        "lower": part["lower"] * columns,
        "upper": part["upper"] * columns,
        "offset": part["offset"] * money,
    }


def facility_location(rng, sites, customers, count, *, big_m=None, whole=False):
    """Open sites, then serve each customer's random demand from them or lose it at a price.

    With `big_m`, that stands in for a site's capacity. With `whole`, one site serves all of a customer's demand.
    """
    places = rng.random((sites + customers, 2))
    distance = np.linalg.norm(places[:sites, None] - places[sites:], axis=2)
    mean = rng.uniform(5, 35, customers)
    capacity = big_m or np.round(rng.uniform(2, 4, sites) * mean.sum() / sites)
    opening = np.round(rng.uniform(0.2, 0.5, sites) * 10 * mean.sum() / sites)
    flows = sites * customers
    parts = []
    for _ in range(count):
        demand = np.round(mean * rng.lognormal(0, 0.5, customers) * rng.lognormal(0, 0.3))
        size = demand if whole else np.ones(customers)
        supply = np.hstack([-np.eye(sites) * capacity, np.kron(np.eye(sites), size), np.zeros((sites, customers))])
        service = np.hstack([np.zeros((customers, sites)), np.tile(np.eye(customers), sites + 1)])
        need = np.ones(customers) if whole else demand
        part = {
            "cost": np.concatenate([opening, (10 * distance * size).ravel(), 15 * size]),
            "matrix": np.vstack([supply, service]),
            "row_lower": np.append(np.full(sites, -np.inf), need),
            "row_upper": np.append(np.zeros(sites), np.full(customers, np.inf)),
            "lower": np.zeros(sites + flows + customers),
            "upper": np.append(np.ones(sites), np.full(flows + customers, 1 if whole else np.inf)),
            "integer": list(range(sites + flows * whole)),
            "offset": 0.0,
        }
        parts.append(part)
    return parts
