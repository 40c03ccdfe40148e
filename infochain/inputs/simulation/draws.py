"""Drawing the inputs and running the model, until the EVPI is known well enough.

The draws come in turn from several Sobol sequences, each scrambled independently. Every sequence gives an unbiased
estimate of an option's expected regret, and their spread gives the EVPI's interval.
"""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special
from scipy.stats import qmc

from infochain.arrays import Floats
from infochain.errors import InputError
from infochain.inputs.simulation.distributions import Quantile
from infochain.runtime.tolerances import TINY
from infochain.theory.scenarios import find_name

type Columns = dict[str, Floats]


@dataclass(frozen=True)
class Sampling:
    """The counts are powers of two, at which Sobol points are balanced."""

    sequences: int = 8
    """More give a steadier estimate of the error, and a larger error for the same draws."""
    least: int = 4096
    """Fewer would often give the EVPI, but would miss rare events and leave the question's search short of rows."""
    least_in_a_hurry: int = 128
    """Under a time limit the draws start from this many, as the model may be slow."""
    most: int = 65_536
    """The search's time grows with the draws."""
    precision: float = 0.0075
    """The half-width of the EVPI's interval, as a share of it. It is below 1% since it is itself an estimate."""


SAMPLING = Sampling()


class Simulator(Protocol):
    name: str
    unused: list[str]
    """The inputs that no output depends on."""

    def __call__(self, inputs: Columns) -> Columns: ...


@dataclass(frozen=True)
class Draws:
    inputs: Columns
    outputs: Columns

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))

    def payoffs(self, options: Sequence[str]) -> Columns:
        """The outputs that are these options. If there are none, all outputs are options."""
        outputs = list(self.outputs.items())
        found = [find_name(option, list(self.outputs)) for option in options]
        return dict(outputs[index] for index in found if index is not None) if options else self.outputs

    def evpi(self, options: Sequence[str], sense: str) -> tuple[float, float]:
        """The EVPI, and the half-width of its 95% interval. Both are 0 if every option is forbidden somewhere."""
        costs = np.array(list(self.payoffs(options).values())) * (-1 if sense == "max" else 1)
        chosen = costs[costs.mean(axis=1).argmin()]
        if not np.isfinite(chosen).all():
            return 0.0, 0.0
        regrets = chosen - costs.min(axis=0)
        count = SAMPLING.sequences
        means = [regrets[start::count].mean() for start in range(count)]
        error = special.stdtrit(count - 1, 0.975) * np.std(means, ddof=1) / math.sqrt(count)
        # Sobol sequences are so even that all may hit a rare event equally often, and show no spread. As in the
        # rule of three, the count may then be three draws off, each with a regret typical of those that matter.
        unseen = 3 * (regrets @ regrets) / max(regrets.sum(), TINY) / len(regrets)
        return float(regrets.mean()), float(max(error, unseen))


def inputs_at(inputs: Columns, row: int) -> str:
    """One draw, for a message."""
    return "the inputs were " + ", ".join(f"{name}={column[row]:.8g}" for name, column in inputs.items())


def sampler(quantiles: dict[str, Quantile], correlations: Floats, seed: int) -> Callable[[int], Columns]:
    """A function that gives the next draws of the inputs, joined by a Gaussian copula."""
    sequences = [qmc.Sobol(len(quantiles), rng=rng) for rng in np.random.default_rng(seed).spawn(SAMPLING.sequences)]
    joined = np.flatnonzero(np.count_nonzero(correlations, axis=0) > 1)
    # Unlike Cholesky's factor, the symmetric square root exists for a correlation of 1 too.
    values, vectors = np.linalg.eigh(correlations[np.ix_(joined, joined)])
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T

    def draw(count: int) -> Columns:
        with warnings.catch_warnings(action="ignore"):  # The user's count need not be a power of two.
            points = [each.random(math.ceil(count / len(sequences))) for each in sequences]
        # The points are multiples of 2⁻³⁰. Half a step keeps them off 0, whose quantile may be infinite.
        uniform = np.stack(points, axis=1).reshape(-1, len(quantiles))[:count] + 2.0**-31
        uniform[:, joined] = special.ndtr(special.ndtri(uniform[:, joined]) @ root)
        return {name: quantile(column) for (name, quantile), column in zip(quantiles.items(), uniform.T)}

    return draw


def simulate(
    draw: Callable[[int], Columns],
    model: Simulator,
    options: Sequence[str],
    sense: str,
    samples: int | None,
    seconds: float,
) -> Draws:
    """Take `samples` draws. If that is None, double them until the EVPI is precise or `seconds` would be passed."""
    started = time.monotonic()

    def batch(count: int) -> Draws:
        inputs = draw(count)
        drawn = Draws(inputs, model(inputs))
        _check_finite(drawn, model.name, options, sense)
        return drawn

    draws = batch(samples or (SAMPLING.least if math.isinf(seconds) else SAMPLING.least_in_a_hurry))
    while samples is None and len(draws) < SAMPLING.most and 2 * (time.monotonic() - started) < seconds:
        evpi, error = draws.evpi(options, sense)
        if len(draws) >= SAMPLING.least and error < SAMPLING.precision * evpi:
            break
        more = batch(len(draws))
        if more.outputs.keys() != draws.outputs.keys():
            raise InputError(f"{model.name} does not return the same names for all draws.")
        draws = Draws(_joined(draws.inputs, more.inputs), _joined(draws.outputs, more.outputs))
    return draws


def _joined(first: Columns, second: Columns) -> Columns:
    return {name: np.concatenate([column, second[name]]) for name, column in first.items()}


def _check_finite(draws: Draws, model: str, options: Sequence[str], sense: str) -> None:
    """As in a table, an infinitely bad payoff forbids an option."""
    payoffs = draws.payoffs(options)
    if len(payoffs) < 2:
        raise InputError(f"{model}: a decision needs two options or more. Add one such as doing nothing, worth 0.")
    forbidding = -np.inf if sense == "max" else np.inf
    for name, column in draws.outputs.items():
        wrong = np.flatnonzero(~np.isfinite(column) & ((column != forbidding) | (name not in payoffs)))
        if wrong.size:
            value = "NaN" if np.isnan(column[wrong[0]]) else column[wrong[0]]
            raise InputError(
                f"{model}: {name!r} is {value} in {wrong.size:,} of {len(draws):,} draws. "
                f"In the first, {inputs_at(draws.inputs, wrong[0])}."
            )
