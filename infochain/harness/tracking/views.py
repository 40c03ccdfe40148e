"""MLflow's saved views: which runs, columns and charts its pages open on.

A view is an experiment tag that holds the page's state as JSON, as the page's own "Save view" writes it. One shows all
runs. Each sweep saves two: its table, sorted by what it changes, and its charts.
"""

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from infochain.harness.runs.record import Record
from infochain.harness.tracking.store import Experiment
from infochain.report.comparison.charts import CURVES, FRONTIERS
from infochain.report.comparison.layout import SEED, by_problem
from infochain.report.comparison.measures import LOSS, NET_GAIN, ComparedMetric, columns_of, measures_of
from infochain.report.comparison.runs import ComparedRun
from infochain.report.metrics import flattened

ALL_RUNS = "all-runs"
CHARTS = "-charts"
"""Added to a sweep's tag, it names the view of its charts."""
VIEW_TAG = "mlflow.sharedViewState."
OVERLAYS = {"frontiers": FRONTIERS, "curves": CURVES}
"""The summary's figures that lead its charts, and their titles."""
MOST_CHARTED = 100
"""MLflow's pages load so many runs at a time."""
_MOST_LETTERS = 20_000
"""Of an experiment's tag."""


@dataclass(frozen=True)
class View:
    """What a view shows."""

    keys: Sequence[str]
    measures: Sequence[ComparedMetric]
    metrics: Sequence[str]
    one_problem: bool
    planned: bool
    """Whether the runs are of studies or interviews, which have no frontiers."""
    drawn: bool = False
    """Whether the summary has the overlaid figures."""

    @classmethod
    def of(cls, keys: Sequence[str], runs: Sequence[ComparedRun] = (), *, drawn: bool = False) -> View:
        measures = measures_of(keys, runs)
        one_problem = len(by_problem(runs)) == 1 if runs else "problem" not in keys
        planned = bool(runs) and all(run.plan for run in runs)
        return cls(keys, measures, list(columns_of(measures, runs)), one_problem, planned, drawn)


def sweep_filter(sweep: str) -> str:
    return f"tags.sweep = '{sweep}' and attributes.status = 'FINISHED'"


def save_views(experiment: Experiment, record: Record) -> None:
    """Save the views that show this run, unless they are there.

    When two workers save a new view at once, the store refuses one of them. That must not cost the worker its run.
    """
    from mlflow.exceptions import MlflowException

    if record.kind == "run" and VIEW_TAG + ALL_RUNS not in experiment.tags:
        with suppress(MlflowException):
            view = replace(View.of([]), keys=["problem", "source.capacity", "heuristic"], one_problem=False)
            _save(experiment, ALL_RUNS, _view_text("All runs", _state("tags.kind = 'run'", view)))
    if record.sweep and record.swept and VIEW_TAG + record.sweep not in experiment.tags:
        with suppress(MlflowException):
            drawn = bool(dict(flattened(record.config)).get("figures.formats"))
            save_sweep_views(experiment, record.sweep, View.of(record.swept, drawn=drawn), [])


def save_sweep_views(experiment: Experiment, sweep: str, view: View, runs: Sequence[str]) -> bool:
    """They go by the sweep's tag, unless they are given runs: some may be another sweep's.

    Returns whether the list of those runs fitted. If not, the tag is used after all.
    """
    search = f"attributes.run_id IN ({', '.join(map(repr, runs))})" if runs else sweep_filter(sweep)
    name = f"{' × '.join(view.keys)}, {sweep}"
    # Only the first ten runs show their images, and the summary has the overlaid figures.
    summary_first = {"orderByKey": "tags.`kind`", "orderByAsc": False}
    texts = {
        sweep: _view_text(name, _state(f"{search} and tags.kind = 'run'", replace(view, drawn=False))),
        sweep + CHARTS: _view_text(f"Charts of {name}", _state(search, view) | summary_first),
    }
    if runs and max(map(len, texts.values())) > _MOST_LETTERS:
        save_sweep_views(experiment, sweep, view, [])
        return False
    for key, text in texts.items():
        _save(experiment, key, text)
    return True


def colour_runs(experiment: Experiment, colours: Mapping[str, str]) -> None:
    """Give runs their colours in the charts, which are otherwise arbitrary."""
    from mlflow.exceptions import MlflowException

    for run, colour in colours.items():
        with suppress(MlflowException):  # It was deleted, or is in another store.
            experiment.client.set_tag(run, "mlflow.runColor", colour)


def _view_text(name: str, state: dict[str, Any]) -> str:
    return json.dumps({"name": name, "createdAt": int(time.time() * 1000), "state": json.dumps(state)})


def _save(experiment: Experiment, key: str, text: str) -> None:
    experiment.client.set_experiment_tag(experiment.id, VIEW_TAG + key, text)


def _state(search: str, view: View) -> dict[str, Any]:
    """The columns' widths are in pixels, and fit a laptop's screen. Many settings go after the question."""
    leading = NET_GAIN if view.planned else view.measures[0]  # A larger study is always worth more.
    settings = {f"params.`{key}`": 28 + 7 * len(key) for key in view.keys}
    findings = {f"metrics.`{name}`": max(88, 40 + 7 * len(name)) for name in view.metrics[:2]}
    findings |= {"tags.`advice`": 95} if NET_GAIN in view.measures else {}
    findings |= {"tags.`question`" if leading == LOSS else "tags.`ask.words`": 300}
    findings |= {f"metrics.`{name}`": max(88, 40 + 7 * len(name)) for name in view.metrics[2:]}
    findings |= {"tags.`ask.words`": 300}
    widths = settings | findings if len(settings) <= 3 else findings | settings
    name_width = 90 + 50 * min(max(len(view.keys), 2), 5)
    pinned = {"attributes.`Run Name`": name_width, "runDateAndNestInfo": 45}  # The latter shows just the status.
    sections = _sections(view)
    return {
        "searchFilter": search,
        "orderByKey": f"metrics.`{leading.metric}`",
        "orderByAsc": leading.sign < 0,
        "selectedColumns": list(widths),
        "columnOrder": [*pinned, *widths],
        "columnWidths": pinned | widths,
        "runsHiddenMode": "SHOW_ALL",
        "runListHidden": True,  # Beside the charts. They need the room, and have legends.
        "isAccordionReordered": True,  # Or the page would sort its own sections in before these.
        "compareRunSections": [
            {"uuid": f"section-{k}", "name": name, "display": True, "isReordered": True} | layout
            for k, (name, layout, _) in enumerate(sections)
        ],
        "compareRunCharts": [
            {"uuid": f"chart-{k}-{j}", "metricSectionId": f"section-{k}", "runsCountToCompare": MOST_CHARTED} | chart
            for k, (_, _, charts) in enumerate(sections)
            for j, chart in enumerate(charts)
        ],
    }


def _sections(view: View) -> list[tuple[str, dict[str, int], list[dict[str, Any]]]]:
    """Each section's title, layout and charts.

    MLflow titles a line chart by its metric, and labels no axis of loss. So the summary's figures come first, and
    MLflow's own lines get a section each. Runs on different problems share only an axis of shares of the EVPI.
    """
    own = view.measures[0] == LOSS
    shares = ["reduction" if own else "ask.reduction"]
    metrics = [measure.metric for measure in view.measures[:2]] if view.one_problem else shares
    settings = [key for key in view.keys if key != SEED] or view.keys
    scatters = [_scatter(key, metric) for key in settings[:8] for metric in metrics]
    sections = []
    if view.drawn and not view.planned:
        overlays = [_image(title) for title in OVERLAYS.values()]
        sections.append(("Frontiers and curves of all runs", {"columns": 2, "cardHeight": 640}, overlays))
    if view.one_problem and not view.planned:
        frontiers = _lines("frontier", "difficulty")
        curves = _lines("best_curve" if own else "curve", "depth")
        sections.append((f"{FRONTIERS}: loss against difficulty (bits)", {"columns": 1}, [frontiers]))
        sections.append((f"{CURVES}: loss against depth (bits)", {"columns": 1}, [curves]))
    # A price changes no frontier, so the net gain then leads.
    place = 0 if view.measures[0] == NET_GAIN else len(sections)
    sections.insert(place, ("Against each setting", {"columns": 2}, scatters))
    figures = ["study"] if view.planned else ["question", "frontier", "curves"]
    return [*sections, ("Figures of single runs", {"columns": 1}, [_image(name) for name in figures])]


def _image(key: str) -> dict[str, Any]:
    return {"type": "IMAGE", "imageKeys": [key], "showRunParams": False, "step": 0}


def _scatter(key: str, metric: str) -> dict[str, Any]:
    return {"type": "SCATTER", "xaxis": {"key": key, "type": "PARAM"}, "yaxis": {"key": metric, "type": "METRIC"}}


def _lines(series: str, x: str) -> dict[str, Any]:
    return {
        "type": "LINE",
        "metricKey": f"{series}.loss",
        "selectedMetricKeys": [f"{series}.loss"],
        "xAxisKey": "metric",
        "selectedXAxisMetricKey": f"{series}.{x}",
        "useGlobalXaxisKey": False,
        "lineSmoothness": 0,
        "scaleType": "linear",
        "xAxisScaleType": "linear",
        "yAxisKey": "metric",
    }
