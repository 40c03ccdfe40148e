"""What a heuristic is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from infochain.arrays import Ints
from infochain.errors import check_number
from infochain.search.search import Candidate, Search

__all__ = ["Candidate", "Heuristic", "HeuristicTraits", "Search"]


@dataclass(frozen=True)
class HeuristicTraits:
    """What a run may assume of a heuristic."""

    leads: bool = True
    """It is run for its own sake, as the paper's is, so its question leads the report."""
    unrestricted: bool = False
    """It seeks the best of all questions, which is then a ceiling for the one to ask."""
    optimal: bool = False
    """It is sure to find that question."""
    on_regrets: bool = False
    """It searches a regret matrix through a source's kernel, and has an `effort`."""
    rules_only: bool = False
    """Its questions are rules, which keep to what the source knows."""
    parameters: Sequence[str] | None = None
    """What its rules, and the one to ask, may be about. None for all that the source knows."""
    comparisons: int | None = None
    """The most that they may make. None for the usual number."""


@dataclass(frozen=True, kw_only=True)
class Heuristic(ABC):
    """A way to find questions: a frozen dataclass of settings, with a `run` method."""

    time_limit: float | None = None
    """Seconds after which the search stops with the best question so far."""
    searches: ClassVar[bool] = True
    """False if the question is fixed beforehand."""

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            check_number("heuristic.time_limit", self.time_limit, 0)

    @property
    def traits(self) -> HeuristicTraits:
        return HeuristicTraits()

    @abstractmethod
    def run(self, search: Search) -> None:
        """Submit candidates to `search`."""

    def on_part(self, indices: Ints) -> Heuristic:
        """The same heuristic for a problem that has only these scenarios, as in cross-fitting."""
        return self

    def rival(self) -> Heuristic | None:
        """A baseline: a heuristic free of this one's restrictions, which shows what they cost."""
        return None
