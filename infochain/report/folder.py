"""A run's folder. `docs/reference.md` describes every file."""

import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from infochain.inputs.files import PathLike, as_path
from infochain.report.curves import ByCapacity, Curves, question_curve, solve_bound, solve_curves
from infochain.report.names import OWN_TABLES, check_formats
from infochain.report.page import render_page
from infochain.report.summary import summary
from infochain.report.writing import byte_order_mark, csv_text, inert, write_atomically, write_csv, write_json
from infochain.study.curves import Curve
from infochain.study.result.plans import planned
from infochain.study.result.result import Result
from infochain.study.result.tables import TABLES, Columns
from infochain.theory.questions import Question

_MANY_CELLS = 100_000
"""From this size on, Arrow writes a table sooner than the csv module, although it must first be imported."""


def write_result(result: Result, folder: PathLike, *, formats: Sequence[str] = ("png",)) -> None:
    """Write the result's files, its curves, its figures and `report.html`.

    With no `formats`, no curve is solved and nothing is drawn.
    """
    path = as_path(folder)
    formats = check_formats(formats)
    for name in ("scenarios", "frontier", "ranking"):
        if getattr(result, name) is not None:
            write_atomically(path / f"{name}.csv", _csv_lines(TABLES[name](result)))
    write_atomically(path / "frontier.npy", _frontier_labels(result))
    for name in OWN_TABLES:
        if (part := getattr(result, name)) is not None:
            write_csv(path / f"{name}.csv", *part.table())
    write_summary(result, path)
    if formats:
        known = write_curves(result, path)
        curves = solve_curves(result, known) if known else None
        images = write_figures(result, curves, path, formats)
        if curves is not None:
            images |= write_capacity_figure(curves.by_capacity, solve_bound(result, curves), path, formats)
        write_page(result, images, path)


def write_summary(result: Result, folder: Path) -> None:
    """Write `result.json`, and the page without its figures."""
    write_json(folder / "result.json", summary(result))
    write_page(result, {}, folder)


def write_page(result: Result, images: Mapping[str, bytes], folder: Path) -> None:
    write_atomically(folder / "report.html", render_page(result, images))


def write_curves(result: Result, folder: Path) -> dict[Question, Curve]:
    """Solve and write the parametric curves of the question to ask and of the heuristic's own.

    A study or an interview is no single question, and has none.
    """
    curves: dict[Question, Curve] = {}
    if planned(result):
        return curves
    for name, question in (("curve", result.ask.question), ("best_curve", result.best.question)):
        curve = curves[question] = curves.get(question) or question_curve(result, question)
        rows = ([depth, loss, curve.exact] for depth, loss in zip(curve.bits.tolist(), curve.losses.tolist()))
        write_csv(folder / f"{name}.csv", ["depth", "loss", "exact"], rows)
    return curves


def write_figures(result: Result, curves: Curves | None, folder: Path, formats: Sequence[str]) -> dict[str, bytes]:
    """Draw the figures that need no bound, and return them as PNGs by name. Nothing is solved."""
    from infochain.report.figures import run_figures  # matplotlib is slow to import.
    from infochain.report.style import save

    return {name: save(figure, folder / name, formats) for name, figure in run_figures(result, curves)}


def write_capacity_figure(
    lines: ByCapacity, bound: Curve | None, folder: Path, formats: Sequence[str]
) -> dict[str, bytes]:
    """The same for the one figure that shows the bound."""
    from infochain.report.figures import capacity_figure
    from infochain.report.style import save

    return {"capacity": save(capacity_figure(lines, bound), folder / "capacity", formats)}


def _csv_lines(table: Columns) -> Iterator[bytes]:
    columns = [np.asarray(each, dtype=getattr(each, "dtype", object)) for each in table.values()]
    texts = {cell for each in columns if each.dtype == object for cell in each if isinstance(cell, str)}
    yield (byte_order_mark("".join([*table, *texts])) + csv_text([list(table)])).encode()
    if sum(map(len, columns)) < _MANY_CELLS:
        yield csv_text(zip(*(column.tolist() for column in columns))).encode()
        return

    import pyarrow.csv

    columns = [np.asarray(np.frompyfunc(inert, 1, 1)(each)) if each.dtype == object else each for each in columns]
    step = 1 + _MANY_CELLS // len(columns)
    for start in range(0, len(columns[0]), step):
        block = pyarrow.table({str(k): column[start : start + step] for k, column in enumerate(columns)})
        lines = io.BytesIO()
        pyarrow.csv.write_csv(block, lines, pyarrow.csv.WriteOptions(include_header=False))
        yield lines.getvalue()


def _frontier_labels(result: Result) -> Iterator[bytes]:
    """An array in NumPy's format, a row at a time."""
    header = io.BytesIO()
    shape = (len(result.frontier), len(result.scenarios))
    np.lib.format.write_array_header_1_0(header, {"descr": "<i4", "fortran_order": False, "shape": shape})
    yield header.getvalue()
    for point in result.frontier:
        yield point.question.labels.astype("<i4").tobytes()
