"""Last moves of a rule's thresholds, judged by a loss that is 1 without an answer."""

from collections.abc import Callable

import numpy as np

from infochain.language.boxes import Columns, DecisionList
from infochain.language.rounding import SPOKEN_DIGITS, digits, neighbours
from infochain.runtime.tolerances import TIE

type Loss = Callable[[DecisionList], float]


def rounded(rule: DecisionList, loss: Loss, cost: float) -> DecisionList:
    """With three digits to a threshold, or as few as cost at most this share of the saving in all."""
    long = [slot for slot, side in enumerate(rule.sides()) if digits(side.threshold) > SPOKEN_DIGITS]
    allowed = 1 - (1 - cost) * (1 - loss(rule)) if long else 0.0
    for slot in long:
        threshold = rule.sides()[slot].threshold
        for count in range(SPOKEN_DIGITS, digits(threshold)):
            least, shorter = _best_of(rule, slot, neighbours(threshold, count), loss)
            if least <= allowed < np.inf:
                rule = shorter
                break
    return rule


def moved(rule: DecisionList, columns: Columns, loss: Loss, passes: int) -> DecisionList:
    """For a loss that no sweep can price. Each pass tries each threshold at eight places, nearer than the last."""
    # Such a source may treat its first answer and its last differently.
    least = loss(rule)
    if (turned := rule.turned()) is not None and (other := loss(turned)) < least - TIE:
        least, rule = other, turned
    distinct = {side.feature: np.unique(columns[side.feature])[:-1] for side in rule.sides()}
    for turn in range(passes):
        for slot, side in enumerate(rule.sides()):
            values = distinct[side.feature]
            here = np.searchsorted(values, side.threshold, side="right") - 1
            places = here + np.ceil(len(values) / 8 / 4**turn).astype(int) * np.arange(-4, 5)
            places = np.setdiff1d(places.clip(0, len(values) - 1), [here])
            option = _best_of(rule, slot, values[places].tolist(), loss) if places.size else (least, rule)
            least, rule = option if option[0] < least - TIE else (least, rule)
    return rule.centred(columns)


def _best_of(rule: DecisionList, slot: int, thresholds: list[float], loss: Loss) -> tuple[float, DecisionList]:
    options = (rule.with_side(slot, rule.sides()[slot]._replace(threshold=threshold)) for threshold in thresholds)
    return min(((loss(option), option) for option in options), key=lambda pair: pair[0])
