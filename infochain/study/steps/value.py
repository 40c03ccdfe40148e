"""Step 2: solve the problem without an answer and in each scenario alone, which gives the EVPI."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from infochain.loss.belief import Belief
from infochain.loss.valuation import valuation_of
from infochain.problems.protocol import Problem
from infochain.problems.risk.settings import attitude
from infochain.runtime.limits import OutOfTime, current_limits
from infochain.runtime.stages import Stages, announce
from infochain.study.result.phrases import number
from infochain.study.steps.check import Arguments
from infochain.study.steps.run import Run

if TYPE_CHECKING:
    from infochain.problems.risk.gamble import Gamble

_SOLVES_IN_A_RUN = 12
"""A run with expensive solves makes about this many."""
_HOW_TO_BOUND = "time_limit=SECONDS bounds the run, and gap=1e-3 speeds up integer solves."


def value(job: Arguments) -> Run:
    stages = Stages()
    try:
        with stages.required("evpi", "the EVPI"), _advice_if_slow():
            job.problem.forget()
            neutral = attitude(job.problem, job.risk, job.risk_tolerance) is None
            problem, gamble = (job.problem, None) if neutral else _under_risk(job)
            belief = Belief(problem, job.pseudotemperature)
            belief.cache.regrets([belief.here_and_now.number])
    except OutOfTime:
        if current_limits().stop.is_set():
            raise OutOfTime("The run was stopped before the EVPI was known.") from None
        raise OutOfTime(
            "The time limit passed before the EVPI was known. Raise time_limit, or use a looser gap or fewer scenarios."
        ) from None
    valuation = valuation_of(belief)
    announce(f"The EVPI is {number(valuation.evpi)}.")
    _announce_duration(belief)
    return Run(job, stages, belief, valuation, gamble)


def _under_risk(job: Arguments) -> tuple[Problem, Gamble | None]:
    """The problem as the decider sees it. A run that is neutral to risk is spared these slow imports."""
    from infochain.problems.risk.averse import RiskAverse
    from infochain.problems.risk.choosing import gamble_of
    from infochain.study.joint.findings import impossible

    gamble = gamble_of(job.problem, job.risk)
    if gamble is not None:
        gamble.prepare()
        if gamble.unaided.value == math.inf:
            raise impossible(job, gamble)
        return gamble.untied or gamble.stand_in(np.random.default_rng(job.seed)), gamble
    if job.risk_tolerance is None or job.risk_tolerance == math.inf:
        return job.problem, None
    return RiskAverse(job.problem, float(job.risk_tolerance)), None


@contextmanager
def _advice_if_slow() -> Iterator[None]:
    advice = f"The first solves are slow. A run takes about {_SOLVES_IN_A_RUN} times as long. {_HOW_TO_BOUND}"
    timer = threading.Timer(10.0, announce, [advice])
    if current_limits().deadline == math.inf:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _announce_duration(belief: Belief) -> None:
    cost_model = belief.cache.cost_model
    expected = _SOLVES_IN_A_RUN * cost_model.measured_solve_seconds() + 20 * cost_model.expensive
    if expected > 30 and current_limits().deadline == math.inf:
        announce(f"Expect the rest to take about {round(expected, -1):,.0f} s. {_HOW_TO_BOUND}")
