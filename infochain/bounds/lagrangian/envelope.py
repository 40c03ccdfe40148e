"""A concave function that lies above a source's h, which is all that the bound needs to know of it."""

from dataclasses import dataclass

import numpy as np
import scipy

from infochain.arrays import Floats
from infochain.theory.sources import Source


@dataclass(frozen=True, eq=False)
class Envelope:
    """The corners of a concave, piecewise linear function that is at least h(G) for every G of a question."""

    difficulties: Floats
    depths: Floats
    can_be_perfect: bool
    """Whether the source answers some question without error, or nearly so."""

    @classmethod
    def of(cls, source: Source, hardest: float) -> Envelope:
        """h never falls, so between two points of a grid it is at most its value at the second."""
        # The points that are even on a log scale serve weak sources.
        grid = hardest * np.union1d(np.linspace(0, 1, 2**16), np.geomspace(1e-9, 1, 2**12))
        depths = np.maximum.accumulate(source.depth(grid))
        above = np.append(depths[1:], depths[-1])
        # The slopes of the least concave majorant are the falling sequence that is nearest to the slopes.
        widths = np.diff(grid)
        corners = scipy.optimize.isotonic_regression(np.diff(above) / widths, weights=widths, increasing=False).blocks
        # Below 0.999 of the difficulty, the depth leaves α large enough to outweigh the solvers' tolerances.
        return cls(grid[corners], above[corners], bool((depths[1:] >= 0.999 * grid[1:]).any()))

    def surplus(self, depth_price: float, difficulty_price: float) -> float:
        """The greatest λ·h(G) − μ·G."""
        return float((depth_price * self.depths - difficulty_price * self.difficulties).max())

    def coarse(self) -> Envelope:
        """Only the corners that are touched by lines of some slopes from 0 to 1: a little lower, so no proof."""
        slopes = np.diff(self.depths) / np.diff(self.difficulties)
        kept = np.union1d([0], np.searchsorted(-slopes, -np.linspace(1e-9, 1, 64)))
        return Envelope(self.difficulties[kept], self.depths[kept], self.can_be_perfect)
