"""A scenario tree. A scenario is a path from the root, and a variable takes one value at each node of its stage."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats, Ints


class ScenarioTree(NamedTuple):
    nodes: Ints
    """(paths, stages): the nodes on each path. They are numbered stage by stage, from the root's 0."""
    first_paths: Ints
    """For each node, the first path through it."""

    @classmethod
    def of(cls, labels: ArrayLike) -> ScenarioTree:
        """The tree in which paths share a node for as long as their (paths, stages) labels agree.

        Whatever the labels, all paths share the root, and each has a leaf of its own.
        """
        table = np.asarray(labels)
        paths = np.arange(len(table))
        nodes = np.zeros(table.shape, dtype=np.int64)
        first_paths = paths[:1]
        for stage in range(1, table.shape[1]):
            own = paths if stage == table.shape[1] - 1 else np.unique(table[:, stage], return_inverse=True)[1]
            history = nodes[:, stage - 1] * len(paths) + own
            _, first, numbers = np.unique(history, return_index=True, return_inverse=True)
            nodes[:, stage] = len(first_paths) + numbers
            first_paths = np.append(first_paths, first)
        return cls(nodes, first_paths)

    @property
    def stages(self) -> int:
        return self.nodes.shape[1]

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.first_paths)

    def node_stages(self) -> Ints:
        return np.searchsorted(self.nodes.min(axis=0), np.arange(self.size), side="right") - 1

    def totals(self, paths: Ints, weights: Floats) -> Floats:
        """For each node, the weight of those of these paths that pass through it."""
        return np.bincount(self.nodes[paths].ravel(), weights.repeat(self.stages), self.size).astype(np.float64)

    def revealed(self, values: Floats) -> Ints:
        """For each column of (paths, quantities) values, the first stage at whose nodes it is known."""
        stages = np.zeros(values.shape[1], dtype=np.int64)
        for nodes in self.nodes.T:
            stages += (values != values[self.first_paths[nodes]]).any(axis=0)
        return stages
