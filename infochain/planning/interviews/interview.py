"""A panel's plan as it is reported: with exact solves at the leaves, and cross-fitted on samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from infochain.arrays import Floats, Ints
from infochain.estimation.crossfit import FOLDS, Fold, HeldOut, folds, summarise
from infochain.loss.valuation import Valuation
from infochain.planning.decisions import INFEASIBLE, DecisionPool
from infochain.planning.interviews.members import Member
from infochain.planning.interviews.planner import Planner, Plans
from infochain.planning.interviews.tree import Node, standard_errors
from infochain.runtime.limits import current_limits, within
from infochain.runtime.progress import tracked
from infochain.runtime.tolerances import TIE

_ROUNDS = 4
"""For a program: of planning on the decisions at hand, and solving for the plan's leaves."""
_LEAST_SOLVES = 32
"""The likeliest leaves are solved for however long that takes, unless there is a time limit."""
_FALSE_ALARMS = 0.002
"""How often, in theory, some source that knows only noise would be taken to know something."""


@dataclass(frozen=True)
class Step:
    """A node of the plan: ask `source` its `question` and go on to the branch of its answer, or take the `decision`."""

    answer: str | None
    """The answer that leads here, in full."""
    words: str | None
    """The same as a person would say it."""
    probability: float
    """Of that answer, given those before it."""
    decision: dict[str, float | str] | None = None
    source: str | None = None
    price: float | None = None
    question: str | None = None
    rule: str | None = None
    """The question as a rule that `Given` reads, if it is one."""
    branches: tuple[Step, ...] = ()


@dataclass(frozen=True)
class Purchase:
    """Questions that are all asked, whatever the answers."""

    sources: tuple[str, ...]
    questions: tuple[str, ...]
    worth: float
    cost: float
    net: float


@dataclass(frozen=True)
class Interview:
    worth: float
    """What the plan's answers save, for one person, before their prices."""
    cost: float
    """The expected sum of the prices."""
    net: float
    """The worth to the whole population less the cost. Under a risk tolerance it allows for the cost's risk too."""
    tree: Step
    optimal: bool
    """Whether no plan is better on these scenarios."""
    alone: tuple[Purchase, ...]
    """Each source's best question, whatever its price, by falling net gain."""
    together: Purchase
    """The best set to ask all at once."""
    held_out: HeldOut | None
    """For samples: what a plan saves on rows that its search did not see."""
    unproven: tuple[str, ...]
    """For samples: the sources whose answers did no better on such rows than guesses. They are not asked."""


class Valued(NamedTuple):
    tree: Node
    worth: float
    cost: float
    net: float
    held_out: HeldOut | None

    def purchase(self, members: Sequence[Member]) -> Purchase:
        questions = tuple(query.member.wording(query).words for query in self.tree.queries() if self.worth > 0)
        return Purchase(tuple(member.name for member in members), questions, self.worth, self.cost, self.net)


class Interviewer:
    def __init__(self, planner: Planner, pool: DecisionPool, valuation: Valuation) -> None:
        self._planner = planner
        self._pool = pool
        self._valuation = valuation
        self._belief = pool.belief
        self._fits: list[tuple[Fold, Plans]] = []

    def interview(self) -> tuple[Interview, Valued | None]:
        """With the best single question that the budget allows, if any is worth something."""
        members = self._planner.members
        first_fits = self._screen() if self._planner.sampled else []
        plans, optimal = self._planned()
        alone = {member: self._alone(member, plans, first_fits) for member in members}
        singles = [each for member, each in alone.items() if each.worth > 0 and self._planner.allows(member, ())]
        together = self._valued(plans.together, [(fold, each.together) for fold, each in self._fits])
        best = self._valued(plans.best, [(fold, each.best) for fold, each in self._fits])

        def best_of(*plans: Valued) -> Valued:
            """On samples a simpler plan may hold up better. A plan of one question has that question's figures."""
            longer = [each for each in plans if len(each.tree.queries()) > 1]
            candidates = [Valued(Node(), 0.0, 0.0, 0.0, None), *singles, *longer]
            most = max(each.net for each in candidates)
            return next(each for each in candidates if each.net >= most * (1 - TIE))

        best, together = best_of(best, together), best_of(together)
        purchases = [each.purchase([member]) for member, each in alone.items()]
        interview = Interview(
            worth=best.worth,
            cost=best.cost,
            net=best.net,
            tree=self._step(best.tree, self._belief.probabilities, None, None, 1.0),
            optimal=optimal,
            alone=tuple(sorted(purchases, key=lambda each: -each.net)),
            together=together.purchase([query.member for query in together.tree.queries()]),
            held_out=best.held_out,
            unproven=tuple(member.name for member in members if member not in self._planner.members),
        )
        return interview, max(singles, key=lambda each: each.net, default=None)

    def _planned(self) -> tuple[Plans, bool]:
        """On all rows, and whether the plan is optimal."""
        pool = self._pool
        weights = self._planner.weights
        for _ in range(_ROUNDS):
            known = len(pool.numbers)
            with within(seconds=current_limits().remaining() * (1 if pool.complete else 0.5)):
                plans = replace(self._planner, regrets=pool.regrets).plans()
            exact = plans.induction is not None and not self._planner.sampled
            if pool.complete:
                break
            states, joints = plans.induction.joints(weights) if plans.induction else (math.inf, iter(()))
            if exact and pool.solve_all(states, joints):
                plans = replace(self._planner, regrets=pool.regrets).plans()
                exact = plans.induction is not None
                break
            exact = False
            self._solve_leaves(plans.trees(), weights, max(pool.room // 2, _LEAST_SOLVES))
            if len(pool.numbers) == known or not pool.room or current_limits().expired():
                break
        for tree in plans.trees():
            tree.decide(weights, pool.regrets)
        binned = any(member.binned for member in self._planner.members)
        return plans, (exact and self._belief.cache.exact and not binned) or self._belief.evpi == 0

    def _solve_leaves(self, trees: Sequence[Node], weights: Floats, most: int) -> None:
        """The first tree's before the others', and of too many, the likeliest."""
        for tree in trees if not self._pool.complete else ():
            chances = sorted((joint.sum() for _, joint in tree.leaves(weights)), reverse=True)[:most]
            if chances:
                self._pool.solve(
                    islice((joint for _, joint in tree.leaves(weights) if joint.sum() >= chances[-1]), most)
                )
            most -= len(chances)

    def _screen(self) -> list[tuple[Fold, Plans]]:
        """Cross-fit, and drop the members that show no knowledge. Returns the fits that had all members."""
        planner = self._planner
        dealt = folds(self._belief.present, FOLDS, 1, planner.rng)
        needed = -float(ndtri(_FALSE_ALARMS / len(planner.members)))
        with within(seconds=0.4 * current_limits().remaining()):
            first = self._fits = self._cross_fitted(dealt)
        # A member that others crowd out of the plan may still show what it knows alone.
        kept = [
            member
            for member in planner.members
            if any(
                self._knowledge(member, [(fold, pick(plans)) for fold, plans in first]) > needed
                for pick in (lambda plans: plans.best, lambda plans, member=member: plans.alone.get(member, Node()))
            )
        ]
        self._planner = replace(planner, members=kept)
        used = {query.member for _, plans in first for query in plans.best.queries() + plans.together.queries()}
        if not used <= set(kept):
            with within(seconds=0.5 * current_limits().remaining()):
                self._fits = self._cross_fitted(dealt)
        return first

    def _cross_fitted(self, dealt: list[Fold]) -> list[tuple[Fold, Plans]]:
        """No fold chooses among decisions that were solved for on another's rows."""
        p = self._belief.probabilities
        pool = self._pool
        starting = pool.regrets[: pool.starting]
        fits: list[tuple[Fold, Plans]] = []
        for fold in tracked("Cross-fitting the plan", dealt):
            if len(fits) > 1 and current_limits().expired():
                break
            weights = np.bincount(fold.train, p[fold.train], len(p)) / p[fold.train].sum()
            with within(seconds=current_limits().remaining() / (len(dealt) - len(fits))):
                plans = replace(self._planner, weights=weights, regrets=starting).plans(greedy_too=False)
            # The incumbent is feasible in all rows. To be fair, the plan gets the test rows' constraints too.
            weights += TIE * p
            for tree in plans.trees():
                tree.decide(weights, starting)
            for tree in plans.trees():
                leaves = list(islice(tree.leaves(weights), pool.room // (FOLDS + 1) + 1))
                if len(leaves) <= pool.room // (FOLDS + 1):
                    for (leaf, _), row in zip(leaves, pool.solve(joint for _, joint in leaves), strict=False):
                        leaf.decision = row
            fits.append((fold, plans))
        return fits

    def _knowledge(self, member: Member, fits: list[tuple[Fold, Node]]) -> float:
        """By how many standard errors the plans lose more on their test rows if this member only guesses."""
        p = self._belief.probabilities
        regrets = self._pool.regrets
        gains = np.zeros(len(p))
        for fold, tree in fits:
            if guessing := {query: p[None] @ query.likelihood for query in tree.queries() if query.member is member}:
                lost = tree.losses(regrets, self._planner.tariff, guessing) - tree.losses(regrets, self._planner.tariff)
                gains[fold.test] = lost[fold.test]
        # A guess may lead to a decision that is infeasible.
        return standard_errors(np.clip(gains, -(most := 2 * regrets[regrets < INFEASIBLE].max()), most), p, p)

    def _valued(self, tree: Node, fits: list[tuple[Fold, Node]]) -> Valued:
        """The held-out worth stands in for a fitted one that does not hold up."""
        p = self._belief.probabilities
        regrets = self._pool.regrets
        tariff = self._planner.tariff
        free, paid = (float(p @ tree.losses(regrets, each)) for each in (None, tariff))
        worth, net = (self._saving(loss) if tree.query else 0.0 for loss in (free, paid))
        held = None
        if fits:
            # A fold's plan may cost more or less than this one, and its worth is corrected for that.
            losses = [each.losses(regrets, tariff)[fold.test] - (paid - free) for fold, each in fits]
            losses = [np.where(each < 1e-50 * INFEASIBLE, each, np.inf) for each in losses]
            held = summarise(self._belief, self._valuation, [fold for fold, _ in fits], losses)
            if worth > held.saving.mean + held.error:
                lower = max(0.0, held.saving.mean)
                worth, net = lower, net - (worth - lower)
        return Valued(tree, worth, tree.cost(p), tariff.people * net, held)

    def _alone(self, member: Member, plans: Plans, fits: list[tuple[Fold, Plans]]) -> Valued:
        """Its worth counts only if the whole held-out interval is above 0."""
        tree = plans.alone.get(member, Node())
        # A fold that found no question pays for the plan's, and so is not flattered.
        useless = Node(tree.query, [Node() for _ in tree.children])
        found = self._valued(tree, [(fold, each.alone.get(member, useless)) for fold, each in fits])
        worth = found.worth if found.held_out is None or found.held_out.saving.low > 0 else 0.0
        return Valued(tree, worth, member.price, self._planner.tariff.people * worth - member.price, found.held_out)

    def _saving(self, loss: float) -> float:
        changed = abs(self._belief.incumbent.regret - loss) > TIE * self._belief.evpi
        return self._valuation.evpi - self._valuation.loss(loss) if changed else 0.0

    def _step(self, node: Node, weights: Floats, answer: str | None, words: str | None, chance: float) -> Step:
        query = node.query
        if query is None:
            return Step(answer, words, chance, self._belief.cache.describe(self._pool.numbers[node.decision]))
        groups, chances = grouped(node, weights)
        branches = []
        for group, said in enumerate(query.member.grouped_answers(query, groups, chances)):
            joint = weights * query.likelihood[:, groups == group].sum(axis=1)
            child = node.children[int(np.where(groups == group, chances, -1).argmax())]
            branches.append(self._step(child, joint, *said, float(joint.sum() / weights.sum())))
        wording = query.member.wording(query)
        if wording.answer_words[:2] == ["no", "yes"] and branches[0].words == "no":
            branches[:2] = branches[1::-1]
        rule = wording.text if wording.exact else None
        member = query.member
        return Step(answer, words, chance, None, member.name, member.price, wording.words, rule, tuple(branches))


def grouped(node: Node, weights: Floats) -> tuple[Ints, Floats]:
    """For each of the node's answers, a number that those with the same plan share, and its chance."""

    def shape(each: Node) -> object:
        return (each.query, *map(shape, each.children)) if each.query else each.decision

    chances = np.array([joint.sum() for _, joint in node.branches(weights)])
    numbers: dict[object, int] = {}
    shapes = zip(map(shape, node.children), chances)
    return np.array([numbers.setdefault(each, len(numbers)) if chance else 0 for each, chance in shapes]), chances
