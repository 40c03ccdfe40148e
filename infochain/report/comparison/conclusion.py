"""What the runs on one problem show, in a sentence or two.

A setting is judged only by contests: runs that agree in every other setting but the seed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from infochain.report.comparison.layout import SEED, is_numeric, main_keys
from infochain.report.comparison.measures import (
    LOSS,
    NET_GAIN,
    ComparedMetric,
    by_interest,
    is_price,
    measures_of,
    steers_search,
)
from infochain.report.comparison.runs import ComparedRun, grouped, levels_of
from infochain.runtime.tolerances import TIE
from infochain.study.result.phrases import number

_NEGLIGIBLE = 1e-4
"""Values this close, relatively, are called a tie."""
_MOST_LISTED = 3
"""More winners or combinations of settings are counted, and not named."""


@dataclass(frozen=True)
class _Option:
    """Runs that differ in the seed alone."""

    name: str
    run: ComparedRun
    values: tuple[float, ...]

    @property
    def mean(self) -> float:
        return fmean(self.values)

    @property
    def spread(self) -> float:
        spread = max(self.values) - min(self.values)
        return spread if spread > TIE * abs(self.mean) else 0.0

    @property
    def repetitions(self) -> str:
        return f"{len(self.values)} {'seeds' if SEED in self.run.settings else 'repeated runs'}"

    def ties(self, other: _Option) -> bool:
        return abs(self.mean - other.mean) <= _NEGLIGIBLE * max(abs(self.mean), abs(other.mean))


@dataclass(frozen=True, eq=False)
class _Contest:
    options: list[_Option]
    """In the order of the setting's values."""
    sign: int

    @property
    def ranked(self) -> list[_Option]:
        return sorted(self.options, key=lambda option: -self.sign * option.mean)

    @property
    def winners(self) -> list[str]:
        return [option.name for option in self.options if option.ties(self.ranked[0])]

    @property
    def losers(self) -> list[_Option]:
        return [option for option in self.ranked if not option.ties(self.ranked[0])]

    @property
    def run(self) -> ComparedRun:
        return self.options[0].run


def conclusion(runs: Sequence[ComparedRun]) -> str:
    keys = by_interest(main_keys(runs))
    measures = measures_of(keys, runs)
    said = []
    compared = [key for key in keys if key != SEED and not (is_price(key) and NET_GAIN in measures)]
    if measures[0] != NET_GAIN:
        said = list(_effects(runs, keys, compared, measures)) or [_extremes(runs, keys, measures[0])]
    if NET_GAIN in measures:
        said.append(_whether_to_ask(NET_GAIN.having(runs), [key for key in keys if key != SEED]))
    return " ".join(said)


def _effects(
    runs: Sequence[ComparedRun], keys: Sequence[str], compared: Sequence[str], measures: Sequence[ComparedMetric]
) -> Iterator[str]:
    """That of the first setting that has one, after those that have none."""
    for key in compared:
        measure = LOSS if steers_search(key) and LOSS in measures else measures[0]
        having = [run for run in measure.having(runs) if key in run.settings]
        # A key that only some options have, such as heuristic.leaves, is part of those options.
        inner = [each for each in keys if each.startswith(f"{key}.") and any(each not in r.settings for r in having)]
        others = [each for each in keys if each not in (key, SEED, *inner)]
        contests = _contests(having, [key, *inner], others, measure)
        if len(contests) > 1:
            others = [each for each in others if len({contest.run.value(each) for contest in contests}) > 1]
        if any(contest.losers for contest in contests):
            trend = _trend(contests, key, others, measure) if is_numeric(having, key) else None
            yield trend or _winners(contests, others, measure)
            return
        if contests:
            yield f"Changing {key} makes no difference to the {measure.noun}."


def _options(runs: Sequence[ComparedRun], keys: Sequence[str], measure: ComparedMetric) -> list[_Option]:
    ordered = list(runs)
    for key in reversed(keys):
        places = {level: place for place, level in enumerate(levels_of(runs, key))}
        ordered = sorted(ordered, key=lambda run: places[run.value(key)])
    groups = grouped(ordered, lambda run: run.name(keys))
    return [_Option(name, own[0], tuple(map(measure.of, own))) for name, own in groups.items()]


def _contests(
    runs: Sequence[ComparedRun], keys: Sequence[str], others: Sequence[str], measure: ComparedMetric
) -> list[_Contest]:
    contests = [
        _Contest(_options(own, keys, measure), measure.sign)
        for own in grouped(runs, lambda run: run.name(others)).values()
    ]
    return [contest for contest in contests if len(contest.options) > 1]


def _trend(contests: Sequence[_Contest], key: str, others: Sequence[str], measure: ComparedMetric) -> str | None:
    """For a number, if the measure moves one way with it in every contest."""
    steps = [(one, other) for contest in contests for one, other in pairwise(contest.options) if not one.ties(other)]
    rising = {other.mean > one.mean for one, other in steps}
    if len(rising) != 1:
        return None
    widest = _widest(contests)
    first = widest.options[0]
    last = next(option for option in widest.options if option.ties(widest.options[-1]))
    where = f", as at {widest.run.name(others)}" if len(contests) > 1 else _at(widest.run.name(others))
    ends = f"from {number(first.mean)} at {first.run.label(key)} to {number(last.mean)} at {last.run.label(key)}"
    level = ", and then stays level" if last is not widest.options[-1] else ""
    verb = "rises" if rising.pop() else "falls"
    return f"The {measure.noun} {verb} with {key}{where}: {ends}{level}.{_against_spread(first, last)}"


def _widest(contests: Sequence[_Contest]) -> _Contest:
    decided = [contest for contest in contests if contest.losers]
    return max(decided, key=lambda contest: abs(contest.ranked[0].mean - contest.ranked[-1].mean))


def _winners(contests: Sequence[_Contest], others: Sequence[str], measure: ComparedMetric) -> str:
    def where(some: Sequence[_Contest]) -> str:
        return _where([contest.run for contest in some], len(contests), others)

    clauses: list[str] = []
    left = [contest for contest in contests if contest.losers]
    while left and len(clauses) < _MOST_LISTED:
        names = dict.fromkeys(name for contest in left for name in contest.winners)
        wins = {name: [contest for contest in left if name in contest.winners] for name in names}
        won = max(wins.values(), key=len)
        winners = [name for name in names if wins[name] == won]
        tied = ", alone or tied," if any(len(contest.winners) > len(winners) for contest in won) else ""
        clauses.append(f"{tied} with {_listed(winners)}{where(won)}")
        left = [contest for contest in left if contest not in won]
    text = f"The {measure.noun} is {measure.best}" + "; and".join(clauses)
    if left:
        text += f"; and with others{where(left)}"
    if undecided := [contest for contest in contests if not contest.losers]:
        text += f"; all are equal{where(undecided)}"

    widest = _widest(contests)
    best, worst = widest.ranked[0], widest.ranked[-1]
    text += f". The gap is widest at {widest.run.name(others)}: " if len(contests) > 1 else ": "
    text += f"{number(best.mean)}, against {number(worst.mean)} with {worst.name}.{_against_spread(best, worst)}"
    unsure = [contest for contest in contests if contest.losers and not _is_clear(contest.ranked[0], contest.losers[0])]
    if unsure and _is_clear(best, worst):
        text += f" The lead over the next best is within the spread{where(unsure)}."
    return text


def _is_clear(one: _Option, other: _Option) -> bool:
    return abs(one.mean - other.mean) > max(one.spread, other.spread)


def _against_spread(one: _Option, other: _Option) -> str:
    repeated = max(one, other, key=lambda option: len(option.values))
    if len(repeated.values) == 1:
        return ""
    verdict = "more than" if _is_clear(one, other) else "within"
    spread = number(max(one.spread, other.spread))
    return f" That difference is {verdict} the spread over {repeated.repetitions}, which is {spread}."


def _extremes(runs: Sequence[ComparedRun], keys: Sequence[str], measure: ComparedMetric) -> str:
    """Where there is no contest."""
    ranked = sorted(measure.having(runs), key=lambda run: -measure.sign * measure.of(run))
    if not ranked:
        return ""
    best, worst = (number(measure.of(run)) for run in (ranked[0], ranked[-1]))
    if best == worst:
        return f"The {measure.noun} is {best}{' in every run' * (len(ranked) > 1)}."
    text = f"The {measure.noun} ranges from {worst} in run {ranked[-1].number} to {best} in run {ranked[0].number}."
    if list(keys) == [SEED]:
        return f"{text} That is its spread over {len(ranked)} seeds."
    return text + " No two runs differ in one setting alone, so no setting is shown to cause that." * (len(keys) > 1)


def _whether_to_ask(runs: Sequence[ComparedRun], keys: Sequence[str]) -> str:
    keys = [key for key in keys if len(levels_of(runs, key)) > 1 or is_price(key)]
    contest = _Contest(_options(runs, keys, NET_GAIN), 1)
    count = len(contest.options)
    best = next(option for option in contest.options if option.ties(contest.ranked[0]))
    paying = [option.run for option in contest.options if option.mean > 0]
    losing = [option.run for option in contest.options if option.mean <= 0]
    if not paying:
        text = "Asking does not pay in any case" if count > 1 else "Asking does not pay"
    elif losing and len(keys) == 1:
        text = f"Asking pays{_where(paying, count, keys)}, and not{_where(losing, count, keys)}"
    else:
        text = f"Asking pays{_where(paying, count, keys)}{_highest_prices(paying, keys) if losing else ''}"
    if not contest.losers:
        text += f": the net gain is {number(best.mean)}."
    else:
        text += f". The net gain is greatest at {best.name}: {number(best.mean)}."
        if len(best.values) > 1:
            verdict = "more than" if _is_clear(best, contest.losers[0]) else "within"
            text += f" Its lead over the next best is {verdict} the spread over {best.repetitions}."
    if split := [option.run for option in contest.options if min(option.values) <= 0 < max(option.values)]:
        text += f" The seeds disagree on whether to ask{_where(split, count, keys)}."
    return text


def _highest_prices(paying: Sequence[ComparedRun], keys: Sequence[str]) -> str:
    """Over a price and one other setting: the highest price that pays at each of its values."""
    others = [key for key in keys if not key.endswith("price")]
    prices = [key for key in keys if key not in others]
    lines = grouped(paying, lambda run: run.name(others))
    highest = grouped((own[-1] for own in lines.values()), lambda run: run.name(prices))
    if (len(prices), len(others)) != (1, 1) or len(paying) == 1 or len(highest) > _MOST_LISTED:
        return ""
    places = {name: _listed([run.name(others) for run in own]) for name, own in highest.items()}
    return ": " + "; ".join(f"up to {name} at {place}" for name, place in places.items())


def _where(runs: Sequence[ComparedRun], total: int, keys: Sequence[str]) -> str:
    """The settings of these runs, which stand for some of so many cases."""
    if len(runs) == total > 1:
        return f" at every {keys[0]}" if len(keys) == 1 else " in every case"
    if len(runs) == 1 or (len(keys) == 1 and len(runs) <= 2 * _MOST_LISTED):
        return _at(_listed([run.name(keys) for run in runs]))
    return f" in {len(runs)} of {total} cases"


def _at(settings: str) -> str:
    return f" at {settings}" if settings else ""


def _listed(names: Sequence[str]) -> str:
    """With a key that they share given once.

    >>> _listed(["a=1", "a=2", "a=3"])
    'a=1, 2 and 3'
    """
    key = names[0].partition("=")[0] + "="
    *others, last = [names[0], *(name.removeprefix(key) for name in names[1:])]
    return f"{', '.join(others)} and {last}" if others else last
