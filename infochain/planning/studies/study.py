"""A survey, a trial or a series of measurements, as a source."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from infochain.arrays import Floats, Ints, as_floats
from infochain.errors import InputError, check_choice, check_count, check_number, listing
from infochain.inputs.models import script_function
from infochain.language.quantities import Name
from infochain.planning.studies.results import (
    OUTCOMES,
    Binary,
    Count,
    DrawnResults,
    ExactResults,
    Normal,
    Observations,
    StudyResults,
    repeated_rows,
)
from infochain.runtime.signatures import get_parameters
from infochain.theory.questions import Question
from infochain.theory.scenarios import Scenarios
from infochain.theory.sources import AnySource, SourceTraits

MAX_SIZE = 10**12


@dataclass(frozen=True, kw_only=True)
class Study(AnySource):
    """Observes each of some parameters `size` times, at a cost of `price` + `unit_price` × `size`.

    Args:
        outcome: "binary" if the parameters are probabilities, "normal" if they are means, "count" if they are rates.
        measures: the parameters. A trial with two arms has two.
        size: the observations of each. If None, the size with the greatest net gain is found.
        sd: for a normal outcome, the standard deviation of one observation: one number, or one for each measure.
        simulate: in place of `outcome`, a function or "file.py:function" that draws the study's summary statistics
            in each scenario. It takes parameters by their names or all as one DataFrame, `size`, and perhaps `rng`.

    >>> from infochain import Scenarios, TableProblem, acquire
    >>> shares = Scenarios([0.1, 0.3], ["share"], [0.5, 0.5])
    >>> launch = TableProblem([[0, -100], [0, 100]], sense="max", scenarios=shares, decisions=["drop", "launch"])
    >>> ask = acquire(launch, Study(outcome="binary", measures=["share"], size=20)).ask
    >>> round(ask.worth, 2), ask.answers[1].words
    (38.0, '4 or more of 20 say yes')
    """

    outcome: str | None = None
    measures: Sequence[str] | None = None
    size: int | None = None
    sd: float | Sequence[float] | None = None
    unit_price: float | None = None
    simulate: str | Callable[..., Any] | None = None
    traits: ClassVar[SourceTraits] = SourceTraits(plan="study")

    def __post_init__(self) -> None:
        super().__post_init__()
        names = [self.measures] if isinstance(self.measures, str) else self.measures
        object.__setattr__(self, "measures", tuple(map(str, () if names is None else names)))
        if self.knows is not None:
            raise InputError("A study takes source.measures, and not source.knows.")
        if self.size is not None:
            check_count("source.size", self.size, 1, MAX_SIZE)
        if self.unit_price is not None:
            check_number("source.unit_price", self.unit_price, 0, np.finfo(float).max)
        if self.simulate is None:
            self._check_outcome()
        elif self.outcome is not None or self.sd is not None:
            raise InputError("source.simulate draws the results itself, so leave out source.outcome and source.sd.")
        else:
            with self._design():  # A file that cannot be run is refused at once.
                pass

    def _check_outcome(self) -> None:
        check_choice("source.outcome", self.outcome, OUTCOMES)
        if not self.measures:
            raise InputError("A study needs the parameters that it observes, as in 'source.measures=[p1,p2]'.")
        if self.outcome == "normal" and self.sd is None:
            raise InputError("A normal outcome needs source.sd, the standard deviation of one observation.")
        if self.outcome != "normal" and self.sd is not None:
            raise InputError(f"source.sd is for a normal outcome, but source.outcome is {self.outcome}.")
        if np.ndim(self.sd) and np.size(self.sd) != len(self.measures):  # type: ignore[arg-type]
            raise InputError(f"source.sd must be one number, or one for each of {listing(self.measures)}.")
        for sd in self._deviations():
            check_number("source.sd", sd, 0, np.finfo(float).max, above=True)

    def _deviations(self) -> list[Any]:
        deviations: Any = self.sd
        return [] if self.sd is None else list(deviations) if np.ndim(deviations) else [self.sd] * len(self.names)

    @property
    def names(self) -> Sequence[str]:
        """Those of the measures."""
        return self.measures or ()

    def __str__(self) -> str:
        if self.simulate is not None:
            return f"a study that {getattr(self.simulate, '__name__', self.simulate)} simulates"
        deviations = ", ".join(f"{sd:g}" for sd in dict.fromkeys(self._deviations()))
        spread = f", each with a standard deviation of {deviations}" if deviations else ""
        return f"a study of {listing(self.names)}, with {self.outcome} outcomes{spread}"

    def cost(self, size: int) -> float:
        return (self.price or 0.0) + (self.unit_price or 0.0) * size if size else 0.0

    def likelihood(self, question: Question, scenarios: Scenarios) -> Floats:
        """Of its results, in bins if they are many."""
        results = self.results(scenarios, 512, np.random.default_rng(0))
        return results.likelihood(np.arange(math.prod(results.shape)))

    def results(self, scenarios: Scenarios, most: int, rng: np.random.Generator) -> StudyResults:
        """About `most` or fewer. The likelihood of a user's design comes from many simulated studies."""
        if self.size is None:
            raise InputError("Only a study of a given size has a likelihood, and can be one of a panel.")
        if self.simulate is None:
            return ExactResults(self.names, self.outcomes(self.size), self.measured(scenarios), most, 64)
        rows = repeated_rows(scenarios.probabilities, max(400_000, 20 * len(scenarios)))
        return DrawnResults(self.draw(scenarios, rows, self.size, rng), [], rows, min(most, 64))

    def outcomes(self, size: int) -> list[Observations]:
        """The distribution of each measure's statistic."""
        if self.outcome == "normal":
            return [Normal(size, sd) for sd in self._deviations()]
        return [(Binary if self.outcome == "binary" else Count)(size)] * len(self.names)

    def measured(self, scenarios: Scenarios) -> Floats:
        """(measures, scenarios), refused unless they can be the outcome's parameters."""
        columns = np.array([Name(name).values(scenarios) for name in self.names], dtype=np.float64)
        for name, column, outcome in zip(self.names, columns, self.outcomes(1) if self.outcome else ()):
            if len(scenarios.categories.get(name, ())) > 2:
                raise InputError(f"source.measures: {name} has named values, and a study measures a number.")
            for row in np.flatnonzero(~((column >= outcome.least) & (column <= outcome.most))):
                raise InputError(
                    f"source.measures: {name} is {column[row]:g} in scenario {row + 1}, "
                    f"but with a {self.outcome} outcome it must be {outcome.meaning}."
                )
        return columns

    def draw(self, scenarios: Scenarios, rows: Ints, size: int, rng: np.random.Generator) -> dict[str, Floats]:
        """The statistics of one simulated study in each of these scenarios, by name."""
        if self.simulate is None:
            columns = zip(self.names, self.outcomes(size), self.measured(scenarios))
            return {name: outcome.draw(column[rows], rng) for name, outcome, column in columns}
        with self._design() as function, _seeding_numpy(rng):
            return _statistics(function(**_arguments(function, scenarios, rows, size, rng)), len(rows))

    @contextmanager
    def _design(self) -> Iterator[Callable[..., Any]]:
        if callable(self.simulate):
            yield self.simulate
            return
        location, _, name = str(self.simulate).rpartition(":")
        if not location or not name.isidentifier():
            raise InputError(f"source.simulate must look like design.py:data, but is {self.simulate!r}.")
        with script_function(str(self.simulate)) as function:
            yield function


@contextmanager
def _seeding_numpy(rng: np.random.Generator) -> Iterator[None]:
    """A design that draws from NumPy's global generator gives repeatable results too."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


def _arguments(
    function: Callable[..., Any], scenarios: Scenarios, rows: Ints, size: int, rng: np.random.Generator
) -> dict[str, Any]:
    import pandas  # It is slow to import.

    columns = dict(zip(scenarios.names, scenarios.values[rows].T))
    signature = get_parameters(function)
    size_name = next((name for name in ("size", "n") if name in signature and name not in columns), "size")
    if size_name not in signature:
        raise InputError("source.simulate: the function must take the study's size, as `size` or `n`.")
    offered = columns | {size_name: size, "rng": rng}
    arguments = {name: offered[name] for name in signature if name in offered}
    for place, (name, each) in enumerate(signature.items()):
        if each.kind == each.VAR_KEYWORD:
            arguments = columns | arguments
        elif name not in arguments and each.default is each.empty:
            if place > 0:
                raise InputError(
                    f"source.simulate: the function takes {name!r}, which is not size, rng or a parameter. "
                    f"The parameters are: {listing(scenarios.names)}."
                )
            arguments[name] = pandas.DataFrame(columns)
    return arguments


def _statistics(returned: Any, count: int) -> dict[str, Floats]:
    """From an array, a tuple of arrays, a dict or a DataFrame."""
    if not isinstance(returned, Mapping) and not hasattr(returned, "columns"):
        table = np.atleast_2d(as_floats("What source.simulate returns", returned))
        table = table if table.shape[1] == count else table.T
        returned = {"the statistic" if len(table) == 1 else f"statistic {k + 1}": row for k, row in enumerate(table)}
    found = {str(name): as_floats(f"source.simulate: {name}", column) for name, column in returned.items()}
    if not 1 <= len(found) <= 12 or any(column.shape != (count,) for column in found.values()):
        raise InputError(
            f"source.simulate must return 1 to 12 summary statistics, each with a value for all {count:,} rows "
            "that it is given."
        )
    for name, column in found.items():
        for value in column[~np.isfinite(column)]:
            raise InputError(f"source.simulate: {name} came out as {value}, but must be finite.")
    return found
