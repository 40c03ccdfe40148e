"""The figures of a calibration: what the source said, or was fitted to say, against what happened."""

import math
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from infochain.arrays import Floats
from infochain.calibration.forecasts.scores import Reliability
from infochain.calibration.intervals import proportion
from infochain.calibration.questions.fit import Track
from infochain.estimation.intervals import Interval
from infochain.report.style import COLOURS, GREY, canvas, label, legend_below, save

_DOTS = ", sized by count, with a 95% interval"


def save_error_rates(tracks: Sequence[Track], stem: Path, formats: Sequence[str]) -> None:
    """Each question's observed against its fitted share of wrong answers."""
    fitted, asked, wrong = np.array(sorted((track.fitted_rate, track.asked, track.wrong) for track in tracks)).T
    pooled = np.median(asked) < 10  # A question asked so rarely shows nothing alone.
    groups = (asked.cumsum() - asked) // math.ceil(asked.sum() / 8) if pooled else np.arange(len(asked))
    groups = np.unique(groups, return_inverse=True)[1]
    counts = np.bincount(groups, asked).astype(float)
    observed = [proportion(float(errors), count) for errors, count in zip(np.bincount(groups, wrong), counts)]
    with canvas("How often the source was wrong") as (figure, axes):
        dots = "Questions of like fitted rate" if pooled else "A question"
        _dots(axes, np.bincount(groups, fitted * asked) / counts, observed, counts, dots + _DOTS, COLOURS[0])
        _diagonal(axes, "As fitted")
        axes.set(xlabel="Fitted share of wrong answers", ylabel="Observed share of wrong answers")
        legend_below(figure, axes)
    save(figure, stem, formats)


def save_reliability(rows: Sequence[Reliability], stem: Path, formats: Sequence[str]) -> None:
    """How often each answer came true."""
    if rows[0].forecast is None:
        _save_labels(rows, stem, formats)
        return
    truths = list(dict.fromkeys(row.truth for row in rows))
    with canvas("How often the forecasts came true") as (figure, axes):
        for truth, colour in zip(truths, cycle(COLOURS)):
            own = [row for row in rows if row.truth == truth]
            forecasts, counts = np.array([(row.forecast, row.given) for row in own], dtype=float).T
            dots = f"Like forecasts{_DOTS}" if len(truths) == 1 else label(truth, 22)
            _dots(axes, forecasts, [row.came_true for row in own], counts, dots, colour)
        _diagonal(axes, "Perfectly reliable")
        if len(truths) == 1:
            axes.axhline(rows[0].base_rate, linestyle="--", color=COLOURS[1], linewidth=1, label="Base rate")
        event = f"'{label(truths[0], 22)}'" if len(truths) == 1 else "the outcome"
        axes.set(xlabel=f"Forecast probability of {event}", ylabel=f"Share of cases with {event}")
        legend_below(figure, axes)
    save(figure, stem, formats)


def _dots(axes: Axes, expected: Floats, observed: Sequence[Interval], counts: Floats, name: str, colour: Any) -> None:
    values, lows, highs = np.array([(each.value, each.low, each.high) for each in observed]).T
    axes.vlines(expected, lows, highs, color=colour, linewidth=1)
    axes.scatter(expected, values, np.interp(counts, [0, counts.max()], (18, 130)), color=colour, label=name)


def _diagonal(axes: Axes, name: str) -> None:
    top = max(axes.dataLim.max)
    axes.plot([0, top], [0, top], ":", color=GREY, label=name, zorder=0)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _save_labels(rows: Sequence[Reliability], stem: Path, formats: Sequence[str]) -> None:
    commonest = sorted(rows, key=lambda row: -row.given)[:20]  # The rest are in reliability.csv.
    rows = [row for row in rows if row in commonest]
    places = np.arange(len(rows))
    values, lows, highs = np.array([(row.came_true.value, row.came_true.low, row.came_true.high) for row in rows]).T
    with canvas("How often each answer came true", 2.2 + 0.42 * len(rows)) as (figure, axes):
        axes.hlines(places, lows, highs, color=COLOURS[0], linewidth=1)
        axes.plot(values, places, "o", color=COLOURS[0], label="After the answer, with a 95% interval")
        axes.plot([row.base_rate for row in rows], places, "D", color=COLOURS[1], label="Base rate")
        axes.set_yticks(places, [_answer_text(row) for row in rows])
        axes.set(xlim=(-0.03, 1.03), ylim=(len(rows) - 0.5, -0.5), xlabel="Share of cases with that truth")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        legend_below(figure, axes)
    save(figure, stem, formats)


def _answer_text(row: Reliability) -> str:
    return f"Said {label(row.answer, 22)} ({row.given:,}×)\nTruth {label(row.truth, 22)}"
