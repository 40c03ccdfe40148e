"""What a result says, a sentence at a time. The terminal, the page and notebooks share these."""

import math
from decimal import ROUND_CEILING, Decimal, localcontext
from typing import TYPE_CHECKING

from infochain.study.result.advice import Advice
from infochain.study.result.parts import Range, Twin
from infochain.study.result.phrases import even_accuracy, interval, number, right_on_even, share, source_text, span
from infochain.theory.sources import LinearSource, at_level

if TYPE_CHECKING:
    from infochain.study.result.facts import Facts


def asks(result: Advice) -> bool:
    """Whether any question helps."""
    return result.ask.comparisons != 0


def worth(result: Advice) -> str:
    """The headline figure."""
    return amount_saved(result, result.ask.worth)


def amount_saved(result: Advice, amount: float) -> str:
    part = share(amount / result.evpi if result.evpi else 0.0)
    each = "" if result.population is None else " for each person"
    return f"{number(amount)}{each}, or {part} of what knowing everything would save"


def errors(result: Facts) -> str | None:
    wrong = result.ask.wrong
    if math.isnan(wrong) or not asks(result):
        return None
    if wrong == 0:
        return "It would never be wrong on this question."
    unsure = " or give another answer" * (len(result.ask.answers) > result.ask.cells and not result.source.traits.fixed)
    return f"On this question it would be wrong{unsure} {share(wrong)} of the time, which the figures allow for."


def certainty(result: Advice) -> str:
    """How sure the worth is."""
    ask = result.ask
    if ask.held_out is not None:
        tried = f"Tried on scenarios that the search had not seen, it saved {interval(ask.held_out.saving)}."
        tried += " So it could be worth nothing." * (ask.held_out.saving.low <= 0)
        return tried + f" The fitted {number(ask.saving)} does not hold up." * (ask.worth < ask.saving)
    if result.gaps is not None:
        return f"Given the solver's gaps, it is {span(result.gaps.saving)}."
    if result.scenarios.sampled:
        return "That is fitted to the sample, and was not tried on other scenarios."
    return "That is an average, and is exact for these scenarios."


def failed_attempt(result: Advice) -> str | None:
    """If nothing is to be asked, what became of the most promising rule."""
    tried = [(rule, rule.held_out) for rule in result.ladder if rule.held_out is not None]
    if asks(result) or not tried:
        return None
    rule, held = max(tried, key=lambda pair: pair[1].saving.mean)
    return f"'{rule.text}' saves {number(rule.saving)} as fitted, but {interval(held.saving)} on new scenarios."


def _rounded(value: float) -> str:
    return number(float(f"{value:.5g}"))


def population(result: Advice) -> str | None:
    whole = result.population
    if whole is None:
        return None
    return (
        f"For a discounted population of {_rounded(whole.people)} it is worth {_rounded(whole.worth)}, "
        f"where knowing everything would save {_rounded(whole.evpi)}."
    )


def net_gain(result: Advice) -> float | None:
    """The worth to all whom the answer serves, less its price."""
    if result.source.price is None:
        return None
    return (result.population or result.ask).worth - result.source.price


def should_ask(result: Advice) -> bool:
    net = net_gain(result)
    return asks(result) and (net is None or net > 0)


def _range_of_worth(result: Advice) -> Range | None:
    held = result.ask.held_out
    ends = held.saving if held else result.gaps.saving if result.gaps else None
    people = 1 if result.population is None else result.population.people
    return None if ends is None else Range(people * ends.low, people * ends.high)


def price_advice(result: Advice) -> str | None:
    """Whether to ask at the source's price."""
    price = result.source.price
    net = net_gain(result)
    if price is None or net is None:
        return None
    if not asks(result):
        return f"Do not ask: no question was found that is worth the price of {number(price)}."
    verdict = "Ask" if net > 0 else "Do not ask"
    whom, gain = ("", number(net)) if result.population is None else (" for the whole population", _rounded(net))
    outcome = f"at a price of {number(price)}{whom}, the net gain is {gain}."
    ends = _range_of_worth(result)
    if ends is not None and ends.low <= price <= ends.high:
        return f"{verdict}, but it is close: {outcome} The worth could be from {span(ends)}, so you could gain or lose."
    return f"{verdict}: {outcome}"


def break_even(result: Advice) -> str | None:
    found = result.break_even
    if found is None:
        return None
    if found.value == math.inf:
        return f"No {found.setting} would make the answer worth that price."
    level = _rounded_up(found.value)
    if right := even_accuracy(at_level(result.source, level)):
        return f"Asking pays if the source is {right}, or better (a capacity of {level:g} bits)."
    which = "a" if found.answers == result.ask.cells else "another"
    among = f", on {which} question with {found.answers} answers" if found.answers > 2 else ""
    least = share(level) if found.setting == "accuracy" else f"{level:g} bits"
    return f"Asking pays if the source's {found.setting} is at least {least}{among}."


def _rounded_up(level: float) -> float:
    """A source of the printed level must pay."""
    with localcontext(prec=3, rounding=ROUND_CEILING):
        return float(+Decimal(repr(level)))


def source_is_assumed(result: Facts) -> bool:
    """Whether the source is the one that a run takes when it is told of none."""
    return result.source == LinearSource(knows=result.source.knows, price=result.source.price)


def source(result: Facts) -> str:
    """What the advice takes the source to be."""
    right = even_accuracy(result.source)
    knows = source_text(result.source).partition(";")[2]
    if source_is_assumed(result):
        return f"We assumed a source that is {right}, and more often on a lopsided one{';' * bool(knows)}{knows}."
    if right is not None:
        return f"It is {right} ({source_text(result.source)})."
    return f"It is {source_text(result.source)}."


def how_to_set_source(result: Facts) -> str | None:
    if not source_is_assumed(result):
        return None
    return "Describe your own, as in source=accuracy source.accuracy=0.8."


def twins(result: Facts) -> str | None:
    """How much rests on how good the source is."""
    weaker, stronger = result.weaker, result.stronger
    if weaker is None or stronger is None:
        return None

    def right(twin: Twin) -> str:
        return right_on_even(at_level(result.source, twin.level)) or f"{100 * twin.level:.3g}%"

    text = (
        f"The answer is worth {number(weaker.worth)} from a weaker source ({right(weaker)} right), "
        f"and {number(stronger.worth)} from a stronger one ({right(stronger)})."
    )
    if weaker.holds is None:
        return text
    if weaker.holds and stronger.holds:
        return f"{text} The same question holds for both."
    which = "either" if weaker.holds == stronger.holds else "the stronger" if weaker.holds else "the weaker"
    return f"{text} Another question would suit {which} better."


def quality(result: Facts) -> str | None:
    """The one line on how good the question is."""
    if result.bound is None:
        return _against_the_best(result) if result.is_ceiling and asks(result) and not result.cut_short else None
    most = result.evpi - result.bound.loss
    status = "proved" if result.bound.certified else "an estimate"
    if most <= 1e-6 * result.evpi:
        return f"No question to this source can save anything ({status})."
    text = f"No question to this source can save more than {number(most)} on these scenarios ({status})."
    return f"{text} This one saves {_part(result.ask.saving, most)} of that." if asks(result) else text


def _against_the_best(result: Facts) -> str | None:
    ours, best = result.ask.saving, result.best.saving
    if result.ask.held_out is not None and result.held_out is not None:
        ours, best = result.ask.held_out.saving.mean, result.held_out.saving.mean
    if ours >= best:
        return "No question was found that does better, however intricate."
    if ours <= 0:
        return None
    return f"It saves {_part(ours, best)} as much as the best question found, which may be too intricate to ask."


def _part(saving: float, most: float) -> str:
    """Rounded down, so that 100% is said only of a question that is the best."""
    return f"{math.floor(min(saving / most + 1e-6, 1) * 1000) / 1000:.1%}"


def floor(result: Facts) -> str:
    """The information floor, and what kind of statement it is."""
    assert result.floor is not None
    model = "this source model only" if result.source.traits.kernel else "any source of this depth"
    return f"{number(result.floor.loss)} ({'proved' if result.floor.certified else 'an estimate'}, for {model})"


def evppi(result: Facts) -> str | None:
    found = result.evppi
    if found is None:
        return None
    within = f" (95% interval {number(found.low)} to {number(found.high)})" if found.low < found.high else ""
    return f"{number(found.value)}{within} for learning exactly all that the source knows"


def heuristics_loss(result: Facts) -> str:
    """What the heuristic's own question leaves, as the paper reports it."""
    best = result.best
    return f"{number(result.evpi)} before, {number(best.loss)} after: a reduction of {share(best.reduction)}"
