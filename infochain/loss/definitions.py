"""Suboptimality, loss and gain, as section III defines them.

Each is an expectation, taken `under` one of three things:

- a measure, given as weights (P itself if None);
- a `Question`: the mean over its cells' measures P_C, weighted by P(C);
- an `Answer`: the mean over its measures P^k, weighted by v_k.

A map g gives each scenario a decision. It is a list of decisions, one for each scenario.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats, expectation
from infochain.errors import InputError
from infochain.problems.protocol import Problem
from infochain.runtime.tolerances import TIE
from infochain.theory.answers import Answer
from infochain.theory.questions import Question
from infochain.theory.scenarios import as_probabilities

type Under = ArrayLike | Question | Answer | None


def _measures(problem: Problem, under: Under) -> tuple[Floats, Floats]:
    """The chance of each measure, and the measures, a row each."""
    p = problem.scenarios.probabilities
    if isinstance(under, Answer):
        # Probabilities that differ by less are the same, however small they are.
        if under.prior.shape != p.shape or not np.allclose(under.prior, p, rtol=TIE, atol=1e-15):
            raise InputError("The answer's prior is not the problem's measure.")
        given = under.probabilities > 0
        return under.probabilities[given], under.posteriors()[given]
    if isinstance(under, Question):
        masses = under.totals(p)
        cells = np.flatnonzero(masses > 0)
        return masses[cells], (under.labels == cells[:, None]) * p / masses[cells, None]
    return np.ones(1), (p if under is None else as_probabilities(under, len(p)))[None]


def _optimum(problem: Problem, under: Under) -> float:
    """The expected cost of deciding best under each measure."""
    chances, measures = _measures(problem, under)
    return float(chances @ [best.cost for best in problem.solve_many(list(measures))])


def _mixture(problem: Problem, under: Under) -> Floats:
    chances, measures = _measures(problem, under)
    return chances @ measures


def _cost(problem: Problem, decisions: Sequence[Floats], under: Under) -> float:
    """E f(ω, g(ω))"""
    weights = _mixture(problem, under)
    if len(decisions) != len(weights):
        raise InputError(f"A map needs a decision for each of {len(weights)} scenarios, not {len(decisions)}.")
    users: dict[bytes, list[int]] = {}
    for scenario in np.flatnonzero(weights > 0).tolist():
        users.setdefault(np.asarray(decisions[scenario], dtype=float).tobytes(), []).append(scenario)
    costs = np.zeros(len(weights))
    for key, scenarios in users.items():
        costs[scenarios] = problem.evaluate(np.frombuffer(key).copy(), np.array(scenarios))
    return float(expectation(weights, costs))


def _clairvoyant(problem: Problem, under: Under) -> float:
    """E f(ω, x*_ω)"""
    weights = _mixture(problem, under)
    present = np.flatnonzero(weights > 0)
    _, costs = problem.wait_and_see(present)
    return float(weights[present] @ costs)


def suboptimality(problem: Problem, decision: Floats, under: Under = None) -> float:
    """S(x, P) = E f(ω, x) − E f(ω, x*_P): what a decision costs beyond the measure's best."""
    return _cost(problem, [decision] * len(problem.scenarios), under) - _optimum(problem, under)


def loss(problem: Problem, decisions: Sequence[Floats], under: Under = None) -> float:
    """L(g, P) = E f(ω, g(ω)) − E f(ω, x*_ω): what a map costs beyond knowing the scenario."""
    return _cost(problem, decisions, under) - _clairvoyant(problem, under)


def gain(problem: Problem, decisions: Sequence[Floats], under: Under = None) -> float:
    """B(g, P) = E f(ω, x*_P) − E f(ω, g(ω)): what a map saves against the measure's best decision."""
    return _optimum(problem, under) - _cost(problem, decisions, under)


def answer_loss(problem: Problem, answer: Answer) -> float:
    """The loss that is left after deciding best on each reply: Σ_k v_k·L(x*_{P^k}, P^k).

    >>> from infochain import TableProblem
    >>> bet = TableProblem([[0, 1], [1, 0]], sense="min")
    >>> answer_loss(bet, Answer.quasi_perfect(Question([0, 1]), [0.5, 0.5], alpha=0.5))
    0.25
    """
    return _optimum(problem, answer) - _clairvoyant(problem, answer)


def subset_optimal_map(problem: Problem, question: Question, measure: ArrayLike | None = None) -> list[Floats]:
    """g_{C,Q}: in each cell, the decision that is best under Q given that cell. Q is P if None.

    A cell to which Q gives no probability gets Q's own best decision.
    """
    question.require_complete()
    weights = _mixture(problem, measure)
    masses = question.totals(weights)
    measures = [(question.labels == j) * weights / mass if mass > 0 else weights for j, mass in enumerate(masses)]
    best = problem.solve_many(measures)
    return [best[label].decision for label in question.labels]


def relative_loss(problem: Problem, question: Question, measure: ArrayLike | None = None) -> float:
    """L_P(C, Q) = Σ_C P(C)·L(g_{C,Q}, P_C): the true loss of deciding, cell by cell, as if Q were true."""
    return loss(problem, subset_optimal_map(problem, question, measure), question)
