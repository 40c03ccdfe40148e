"""A result's tables, each as its columns by name."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from infochain.errors import InputError
from infochain.study.result.facts import Facts

type Columns = dict[str, Any]


def _ladder(result: Facts) -> Columns:
    keys = ("comparisons", "text", "words", "saving", "worth", "loss", "difficulty", "depth", "wrong")
    columns: Columns = {key: [getattr(rule, key) for rule in result.ladder] for key in keys}
    if any(rule.held_out for rule in result.ladder):
        for name, end in (("held_out", "mean"), ("held_out_low", "low"), ("held_out_high", "high")):
            columns[name] = [
                getattr(rule.held_out.saving, end) if rule.held_out else math.nan for rule in result.ladder
            ]
    return columns


def _frontier(result: Facts) -> Columns:
    columns: Columns = {
        key: [getattr(point, key) for point in result.frontier] for key in ("difficulty", "loss", "cells")
    }
    if any(point.text for point in result.frontier):
        columns["text"] = [point.text or "" for point in result.frontier]
    return columns


def _ranking(result: Facts) -> Columns:
    if result.ranking is None:
        raise InputError("The parameters were not ranked. ranking=True asks for it.")
    keys = ("parameter", "saving", "question", "perfect_saving", "perfect_question", "low", "high")
    columns: Columns = {key: [getattr(each, key) for each in result.ranking] for key in keys}
    for name, end in (("evppi", "value"), ("evppi_low", "low"), ("evppi_high", "high")):
        columns[name] = [getattr(each.evppi, end) for each in result.ranking]
    return columns


def _scenarios(result: Facts) -> Columns:
    scenarios = result.scenarios
    added = {
        "probability": scenarios.probabilities,
        "pseudotemperature": result.pseudotemperature,
        "cell": result.best.question.labels,
        "ask": result.ask.question.labels,
    }
    columns: Columns = {}
    for name, values in zip(scenarios.names, scenarios.values.T):
        levels = scenarios.categories.get(name)
        header = f"{name} (parameter)" if name.casefold() in added else name
        columns[header] = values if levels is None else np.array(levels, dtype=object)[values.astype(np.int64)]
    return columns | added


TABLES: dict[str, Callable[[Facts], Columns]] = {
    "ladder": _ladder,
    "frontier": _frontier,
    "ranking": _ranking,
    "scenarios": _scenarios,
}
