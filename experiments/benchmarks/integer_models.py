"""Made-up integer programs of two common families."""

import numpy as np
from scipy import sparse

from infochain import LinearModel, LinearProblem, Scenarios
from infochain.arrays import Floats
from infochain.solvers.linear.model import Entry

MEAN_DEMANDS = (5, 35)
OWN_SPREAD = 0.4
COMMON_SPREAD = 0.25
"""Of the demands' logarithms."""
CAPACITY_SHARES = (2, 4)
OPENING_SHARES = (2, 5)
"""A site's capacity and cost, against the mean demand for each site."""
DISTANCE_COST = 10
LOST_DEMAND_COST = 15

UNIT_SIZES = (40, 200)
LEAST_OUTPUT = 0.4
RAMP = 0.6
"""Shares of a unit's size."""
FUEL_COSTS = (15, 60)
RUNNING_COST = 4
START_COST = 25
"""For each unit of size."""
MEAN_LOAD = 0.55
DAILY_SWING = 0.2
HOURLY_NOISE = 0.03
"""Shares of all units' size."""
SHED_COST = 300
SPILL_COST = 20


def facility_location(sites: int = 15, customers: int = 30, count: int = 50) -> LinearProblem:
    """Open sites of limited capacity; then serve each customer's demand from them, or lose it."""
    rng = np.random.default_rng(0)
    places = rng.random((sites + customers, 2))
    distances = np.linalg.norm(places[:sites, None] - places[sites:], axis=2)
    means = rng.uniform(*MEAN_DEMANDS, customers)
    demands = means * rng.lognormal(0, OWN_SPREAD, (count, customers)) * rng.lognormal(0, COMMON_SPREAD, (count, 1))
    share = means.sum() / sites
    capacities = sparse.diags_array(share * rng.uniform(*CAPACITY_SHARES, sites))
    supplied = sparse.kron(sparse.identity(sites), np.ones((1, customers)))
    served = sparse.kron(np.ones((1, sites)), sparse.identity(customers))
    costs = [
        share * rng.uniform(*OPENING_SHARES, sites),
        DISTANCE_COST * distances,
        np.full(customers, LOST_DEMAND_COST),
    ]
    cost = np.concatenate(costs, axis=None)
    model = LinearModel(
        cost=cost,
        matrix=sparse.block_array([[capacities, -supplied, None], [None, served, sparse.identity(customers)]]),
        row_lower=0,
        upper=np.where(np.arange(len(cost)) < sites, 1, np.inf),
        integer=range(sites),
        first_stage={f"site{k + 1}": k for k in range(sites)},
    )
    return _with_demands(model, demands, sites, ["row_lower"])


def unit_commitment(units: int = 6, hours: int = 12, count: int = 30) -> LinearProblem:
    """Schedule which units run in each hour; then meet the load within their ranges and ramps, or shed or spill."""
    rng = np.random.default_rng(0)
    sizes = np.repeat(rng.uniform(*UNIT_SIZES, units), hours)
    fuel = np.repeat(rng.uniform(*FUEL_COSTS, units), hours)
    shape = MEAN_LOAD - DAILY_SWING * np.cos(2 * np.pi * np.arange(hours) / hours)
    loads = sizes.sum() / hours * (shape + rng.normal(0, HOURLY_NOISE, (count, hours)).cumsum(axis=1))
    slots = units * hours
    each = sparse.identity(slots)
    hourly = sparse.identity(hours)
    change = sparse.kron(sparse.identity(units), hourly - sparse.eye(hours, k=-1))
    # The columns: running, starting, output, shed, spilt.
    matrix = [
        [None, None, sparse.kron(np.ones((1, units)), hourly), hourly, -hourly],
        [-change, each, None, None, None],
        [sparse.diags_array(sizes), None, -each, None, None],
        [sparse.diags_array(-LEAST_OUTPUT * sizes), None, each, None, None],
        [None, None, change, None, None],
    ]
    cost = np.concatenate([RUNNING_COST * sizes, START_COST * sizes, fuel, np.repeat([SHED_COST, SPILL_COST], hours)])
    unranged = hours + 3 * slots
    model = LinearModel(
        cost=cost,
        matrix=sparse.block_array(matrix),
        row_lower=np.append(np.zeros(unranged), -RAMP * sizes),
        row_upper=np.append(np.full(unranged, np.inf), RAMP * sizes),
        upper=np.where(np.arange(len(cost)) < 2 * slots, 1, np.inf),
        integer=range(slots),
        first_stage={f"{'start' if k >= slots else 'run'}{k % slots + 1}": k for k in range(2 * slots)},
    )
    return _with_demands(model, loads, 0, ["row_lower", "row_upper"])


def _with_demands(model: LinearModel, demands: Floats, first_row: int, sides: list[str]) -> LinearProblem:
    names = [f"demand{k + 1}" for k in range(demands.shape[1])]
    random: dict[Entry, str] = {(side, first_row + k): name for k, name in enumerate(names) for side in sides}
    return LinearProblem(model, Scenarios(demands, names), random)
