"""Simultaneous backward reduction: drop, one by one, the point whose loss adds least distance."""

from collections.abc import Sequence

import numpy as np

from infochain.arrays import Ints, first_minimum
from infochain.reduction.neighbours import UNKNOWN, removal_costs, replace_lost, unknown_neighbours
from infochain.reduction.space import Space


def backward(space: Space, sizes: Sequence[int]) -> list[Ints]:
    """The points kept at each size, in rising order."""
    count = len(space.weights)
    kept = np.arange(count)
    lost = UNKNOWN
    near = unknown_neighbours(count)
    row = np.empty(count)
    costs = np.empty(count)
    found = {count: kept}
    for size in range(count - 1, min(sizes) - 1, -1):
        replace_lost(space, near, kept, lost, row)
        distance = removal_costs(space.weights, near, costs)
        place = first_minimum(distance + costs[kept])
        lost = int(kept[place])
        kept = np.delete(kept, place)
        if size in sizes:
            found[size] = kept
    return [found[size] for size in sizes]
