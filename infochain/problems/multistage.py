"""A multistage linear or mixed-integer program. A scenario is a path of a tree, and a decision is a policy."""

import copy
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats, Ints
from infochain.problems.linear import LinearProblem
from infochain.problems.protocol import BoundedSolution, Problem, Solution
from infochain.solvers.linear.model import Entry, LinearModel
from infochain.solvers.multistage.form import TreeForm
from infochain.solvers.multistage.policies import Policies
from infochain.solvers.multistage.tree import ScenarioTree
from infochain.theory.scenarios import Scenarios

_KEPT_COSTS = 10_000_000
"""Paths' costs under earlier policies that stay in memory: 80 MB."""


class MultistageProblem(Problem):
    """Any answer comes before the first decision. Each later decision knows it, and its own node.

    A decision has the variables' values at every node but the leaves, the first stage's first. It has NaN at a
    node that it leaves open. The last stage is recourse, as in two stages.

    Args:
        model: one path's program.
        stages: the stage of each column, counted from 0. Columns beyond those are of the last stage.
        scenarios, random, method: as for `LinearProblem`.
    """

    def __init__(
        self,
        model: LinearModel,
        scenarios: Scenarios,
        random: Mapping[Entry, str | ArrayLike],
        tree: ScenarioTree,
        stages: Ints,
        *,
        method: str = "auto",
    ) -> None:
        self.model = model
        self.scenarios = scenarios
        self.random = random
        self.tree = tree
        self.stages = stages
        self.maximize = model.maximize
        self._method = method
        # Told the path, one decides all its stages at once. That two-stage problem gives the wait-and-see values.
        middle = np.flatnonzero((stages > 0) & (stages < tree.stages - 1)).tolist()
        before_last = {**model.first_stage, **{f"column {column}": column for column in middle}}
        self._clairvoyant = LinearProblem(replace(model, first_stage=before_last), scenarios, random, method=method)
        self.convex = self._clairvoyant.convex
        program = self._clairvoyant._program
        ordered = np.full(program.joint.columns, tree.stages - 1)
        ordered[: program.first] = stages[list(before_last.values())]
        self.form = TreeForm(program, ordered, tree)
        self._constants = program.constants
        self._cost_scale = program.cost_scale
        self._places = self.form.columns[:, : program.first]
        """(paths, columns): where a decision has each path's values."""
        self._scale, self._origin = np.zeros((2, self._places.max() + 1))
        self._scale[self._places] = program.decision_scale
        self._origin[self._places] = program.origin
        # The centred problem shares these two.
        self._solvers: list[Policies] = []
        self._costs: dict[bytes, Floats] = {}

    def rebuilt(self, model: LinearModel, random: Mapping[Entry, str | ArrayLike]) -> MultistageProblem:
        """Another model on the same tree. If it only appends columns and rows, the two share their decisions."""
        return MultistageProblem(model, self.scenarios, random, self.tree, self.stages, method=self._method)

    @property
    def _policies(self) -> Policies:
        if not self._solvers:
            self._solvers.append(Policies(self.form, self.scenarios.probabilities, warm=self._method == "auto"))
        return self._solvers[0]

    def forget(self) -> None:
        self._clairvoyant.forget()
        self._solvers.clear()
        self._costs.clear()

    def centred(self) -> tuple[Problem, Floats]:
        centred = copy.copy(self)
        centred._clairvoyant, constants = self._clairvoyant.centred()
        centred._constants = np.zeros(len(self.scenarios))
        return centred, constants

    def solve(self, weights: Floats) -> Solution:
        policy = self._policies.solve(weights)
        decision = policy.point[: len(self._scale)] * self._scale + self._origin
        present = weights > 0
        self._known_costs(decision)[present] = policy.costs[present]
        constant = weights @ self._constants
        cost = float(weights[present] @ policy.costs[present] * self._cost_scale + constant)
        bound = float(policy.bound * self._cost_scale + constant)
        return Solution(decision, cost) if bound >= cost else BoundedSolution(decision, cost, bound)

    def evaluate(self, decision: Floats, indices: Ints) -> Floats:
        costs = self._known_costs(decision)
        if np.isnan(costs[indices]).any():
            point = np.full(len(self.form.lower), np.nan)
            point[: len(self._scale)] = (self._padded(decision) - self._origin) / self._scale
            self._policies.evaluate(point, costs, indices)
        return costs[indices] * self._cost_scale + self._constants[indices]

    def _known_costs(self, decision: Floats) -> Floats:
        """The paths' costs under this decision in the solvers' units, or NaN. The array is there to be filled in."""
        key = hashlib.sha1(np.ascontiguousarray(decision).data).digest()
        if key not in self._costs and len(self._costs) * len(self.scenarios) > _KEPT_COSTS:
            del self._costs[next(iter(self._costs))]
        return self._costs.setdefault(key, np.full(len(self.scenarios), np.nan))

    def _padded(self, decision: Floats) -> Floats:
        """A first-stage decision stands for the policy that leaves every later node open."""
        return np.append(decision, np.full(len(self._scale) - len(decision), np.nan))

    def describe(self, decision: Floats) -> dict[str, float | str]:
        """The first stage's variables."""
        on_a_path = self._clairvoyant.describe(self._padded(decision)[self._places[0]])
        return {name: on_a_path[name] for name in self.model.first_stage}

    def wait_and_see(self, indices: Ints) -> tuple[Floats, Floats]:
        values, costs = self._clairvoyant.wait_and_see(indices)
        return cast(Floats, _PathPolicies(values, self._places[indices], len(self._scale))), costs

    def wait_and_see_bounds(self, indices: Ints) -> Floats:
        return self._clairvoyant.wait_and_see_bounds(indices)

    def mean_value_decision(self) -> Floats | None:
        """Only its first stage is binding, as is usual for the VSS: the later ones adapt to their nodes."""
        decision = self._clairvoyant.mean_value_decision()
        return None if decision is None else self._padded(decision[: len(self.model.first_stage)])

    def noise(self, magnitude: float) -> float:
        return self._clairvoyant.noise(magnitude)

    def solve_seconds(self) -> float:
        return self._policies.solve_seconds()

    def evaluate_seconds(self) -> float:
        # A policy from a solve over all paths is evaluated already. Any other takes most of a solve.
        return self.solve_seconds() / 2


class _PathPolicies(Sequence[Floats]):
    """The rows of a (paths, decision) array, made on demand. Whole, it would grow with the square of the tree."""

    def __init__(self, values: Floats, places: Ints, length: int) -> None:
        self._values = values
        self._places = places
        self._length = length

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, rows: Any) -> Any:
        places = self._places[rows]
        policies = np.full((*places.shape[:-1], self._length), np.nan)
        np.put_along_axis(policies, places, self._values[rows], axis=-1)
        return policies
