"""A calibration in words, as lines that each have a heading or continue the one above."""

import math
from collections.abc import Iterator, Mapping, Sequence

from infochain.calibration.backtest import Backtest
from infochain.calibration.comparison import ACCURACY, LIKELIHOOD, PAPER, FittedSource
from infochain.calibration.forecasts.fit import ForecastCalibration
from infochain.calibration.questions.fit import Calibration
from infochain.errors import listing
from infochain.estimation.intervals import Interval
from infochain.report.writing import aligned
from infochain.study.result.phrases import counted, number, share
from infochain.theory.sources import AnySource

type Line = tuple[str, str]

_BLANK = ("", "")
_NAMES = {PAPER: "the paper's", ACCURACY: "accuracy", LIKELIHOOD: "likelihood"}
_ADVICE = {PAPER: "the paper's source", ACCURACY: "the accuracy", LIKELIHOOD: "the table of likelihoods"}


def settings_of(source: AnySource) -> dict[str, float]:
    """A fitted source's numbers, short enough to type."""
    names = [name for name in ("capacity", "slope", "accuracy") if hasattr(source, name)]
    return {name: float(f"{getattr(source, name):.6g}") for name in names}


def calibration_lines(fit: Calibration | ForecastCalibration) -> Iterator[Line]:
    """What the record shows, how each kind of source fits it, and which to use."""
    if isinstance(fit, ForecastCalibration):
        yield from _record(fit)
        yield from _findings(fit)
        return
    asked = sum(track.asked for track in fit.questions)
    wrong = sum(track.wrong for track in fit.questions)
    yield "Record", f"{counted(asked, 'answer')} to {counted(len(fit.questions), 'question')}, {wrong:,} of them wrong"
    yield _BLANK
    rows = [
        [name, f"{each.value:.3g}" if each.identified else "not identified", f"{each.low:.3g} to {each.high:.3g}"]
        for name, each in fit.estimates.items()
    ]
    yield from _under("", aligned([["", "estimate", "95% interval"], *rows]))
    yield _BLANK
    if fit.forecasts is not None:
        yield from _findings(fit.forecasts)
    else:
        yield from _under("Bias", fit.biases)
        yield from _comparison(fit.sources, None)
        yield from _under("Verdict", _verdict(fit.sources, fit.recommended, biased=bool(fit.biases), graded=False))


def _record(fit: ForecastCalibration) -> Iterator[Line]:
    tally = fit.tally
    truths = listing([f"{state} {rows:,.0f}" for state, rows in zip(tally.states, tally.counts.sum(axis=1))])
    about = "each truth" if tally.event is None else repr(tally.states[tally.event])
    what = "answers" if tally.forecasts is None else f"probabilities of {about}"
    yield "Record", f"{tally.counts.sum():,.0f} {what}; times true: {truths}"


def _findings(fit: ForecastCalibration) -> Iterator[Line]:
    tally = fit.tally
    accuracy = fit.accuracy
    call = "the likeliest truth read as the answer" if tally.event is None else "50% or more read as a yes"
    reading = "" if tally.forecasts is None else f", with {call}"
    yield "Accuracy", f"{share(accuracy.value)} (95% interval {share(accuracy.low)} to {share(accuracy.high)}){reading}"
    if tally.event is not None:
        false_alarms = tally.confusion[1 - tally.event, tally.event]
        misses = tally.confusion[tally.event, 1 - tally.event]
        yield "", f"{false_alarms:,.0f} false alarms and {misses:,.0f} misses of {tally.states[tally.event]!r}"
    depth = f"{fit.depth.value:.3g} bits (95% interval {fit.depth.low:.3g} to {fit.depth.high:.3g})"
    yield "Depth", f"{depth}, of the question's {fit.difficulty:.3g}"
    if fit.brier is not None:
        plain = tally.base_rates.prod() if len(tally.states) == 2 else 1 - tally.base_rates @ tally.base_rates
        yield "Brier", f"{fit.brier:.3g}, where always giving the base rate scores {plain:.3g}"
    yield from _under("Bias", fit.biases or ["none that the record can show"])
    yield _BLANK
    yield from _comparison(fit.sources, fit.face_value)
    graded = len(tally.answers) > len(tally.states)
    yield from _under("Verdict", _verdict(fit.sources, fit.recommended, biased=bool(fit.biases), graded=graded))


def _comparison(sources: Mapping[str, FittedSource], face_value: Backtest | None) -> Iterator[Line]:
    tested = sources[PAPER].backtest is not None
    rows = [["source", "fitted as", "fits", *(["predicts", "gained out of sample (95% interval)"] if tested else [])]]
    for kind, each in sources.items():
        settings = ", ".join(f"{name} {value:.3g}" for name, value in settings_of(each.source).items())
        rows.append([_NAMES[kind], settings or "a smoothed table", _fit_text(kind, each), *_worths(each.backtest)])
    if face_value is not None:
        rows.append(["face value", "believe each answer", "", *_worths(face_value)])
    yield from _under("Backtest" if tested else "Models", aligned(rows))
    if tested:
        yield "", "These are for one answer to what the record asked. The best question may be worth more."
    yield _BLANK


def _fit_text(kind: str, fitted: FittedSource) -> str:
    if kind == LIKELIHOOD:
        return "yes"
    p_value = "p < 0.001" if fitted.p_value < 0.001 else f"p = {fitted.p_value:.2g}"
    return f"{'yes' if fitted.fits else 'no'} ({p_value})"


def _worths(backtest: Backtest | None) -> list[str]:
    if backtest is None:
        return []
    return ["" if backtest.predicted is None else number(backtest.predicted), _gain_text(backtest.gained)]


def _gain_text(gain: Interval) -> str:
    if not math.isfinite(gain.value):
        return "none: a decision proved infeasible"
    return f"{number(gain.value)} ({number(gain.low)} to {number(gain.high)})"


def _verdict(sources: Mapping[str, FittedSource], recommended: str, *, biased: bool, graded: bool) -> list[str]:
    chosen = sources[recommended]
    lines = []
    if not sources[PAPER].fits:
        causes = ["is biased"] * biased + ["gives graded answers"] * graded
        cause = f", which {' and '.join(causes)}" if causes else ""
        lines.append(f"The paper's model does not fit this source{cause}.")
        lines.append("That model's worths, and its floor, do not hold for it.")
    if chosen.fits:
        lines.append(f"Use {_ADVICE[recommended]}.")
    else:
        lines.append(f"No model fits, and {_ADVICE[recommended]} is the nearer. Calibrate one question alone instead.")
    if chosen.backtest is not None and chosen.backtest.gained.low <= 0:
        lines.append("The record does not show that acting on the answers gains anything in this problem.")
    return lines


def _under(heading: str, texts: Sequence[str]) -> Iterator[Line]:
    for place, text in enumerate(texts):
        yield "" if place else heading, text
