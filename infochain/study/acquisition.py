"""The whole job: which question to ask, and what it is worth."""

import math

from threadpoolctl import threadpool_limits

import infochain  # Its `Result` is imported when an annotation is read, or after the search.
from infochain.problems.protocol import Problem
from infochain.problems.risk.settings import Risk
from infochain.reduction.costs import Cost
from infochain.runtime.limits import within
from infochain.runtime.notices import collecting
from infochain.search.heuristics.refine.heuristic import Refine
from infochain.search.protocol import Heuristic
from infochain.search.shortcuts import Shortcuts
from infochain.study.steps.check import Arguments, check, check_kinds
from infochain.study.steps.search import search
from infochain.study.steps.settle import settle
from infochain.study.steps.value import value
from infochain.theory.pseudotemperature import Pseudotemperature, scaled_pseudotemperature
from infochain.theory.sources import AnySource, LinearSource


def acquire(
    problem: Problem,
    source: AnySource | None = None,
    *,
    pseudotemperature: Pseudotemperature | None = None,
    heuristic: Heuristic | None = None,
    cost: Cost | None = None,
    reduction: str = "forward",
    shortcuts: Shortcuts | None = None,
    holdout: float = 0.5,
    ranking: bool | None = None,
    bound: bool | None = None,
    risk_tolerance: float | None = None,
    risk: Risk | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
) -> infochain.Result:
    """Find the question to put to this source, `result.ask`, and the best of any shape, `result.best`.

    Args:
        problem: from `farmer`, `read_smps`, `read_payoffs`, `cvxpy_problem` or a `Problem` of your own.
        source: `LinearSource()` if None. Every source takes `knows` and `price`. A `Study` gives `result.study`
            as well, and a `Panel` gives `result.interview`.
        pseudotemperature: constant if None. It is scaled to mean 1.
        heuristic: finds `best`; `Refine()` if None. A `Given` question is `ask` as well.
        cost, reduction: the cost and the method ("forward", "backward" or "swap") of scenario reduction.
        shortcuts: reductions that make the search cheaper.
        holdout: for sampled scenarios, the share held out of each fit of `best`. With 0 nothing is cross-fitted.
        ranking: whether to rank the parameters. If None, they are ranked when that is quick.
        bound: whether to bound the loss of all questions. If None, that is done when it is quick.
        risk_tolerance: of exponential utility, in the objective's units. None is risk-neutral.
        risk: a CVaR or a chance constraint, in place of that.
        time_limit: seconds of wall time for the whole call. The result is then the best so far.
        gap: the relative gap at which integer solves may stop; exact if None.

    >>> from infochain import farmer
    >>> ask = acquire(farmer()).ask
    >>> ask.text, round(ask.saving, 2)
    ('beets > 20 or (wheat > 2 and beets <= 18)', 1372.09)
    """
    source = source or LinearSource()
    heuristic = heuristic or Refine()
    check_kinds(problem=(problem, Problem), source=(source, AnySource), heuristic=(heuristic, Heuristic))
    job = Arguments(
        problem=problem,
        source=source,
        pseudotemperature=scaled_pseudotemperature(pseudotemperature, problem.scenarios),
        heuristic=heuristic,
        cost=cost or Cost(),
        reduction=reduction,
        shortcuts=shortcuts or Shortcuts(),
        holdout=holdout,
        ranking=ranking,
        bound=bound,
        risk_tolerance=risk_tolerance,
        risk=Risk() if risk is None else risk,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
    )
    # The matrices are small, and threads in BLAS would only fight the solvers' own for the cores.
    with collecting() as notices, threadpool_limits(1):
        notices += problem.notices
        job = check(job)
        with within(gap=gap, seconds=math.inf if time_limit is None else time_limit):
            return _steps(job, notices)


def _steps(job: Arguments, notices: list[str]) -> infochain.Result:
    """Each is imported when its turn comes, as importing them all takes longer than a small run."""
    if job.source.traits.plan:
        from infochain.study.steps.plan import plan

        return plan(job, notices)
    run = value(job)
    if run.tied is None:
        found = search(run)
    else:
        from infochain.study.joint.search import search_jointly

        run, found = search_jointly(run, run.tied)
    settled = settle(run, found)

    from infochain.study.steps.appraise import appraise
    from infochain.study.steps.assemble import assemble

    return assemble(run, appraise(run, settled), notices)
