import sys

import pytest
from pytest import approx
from support.commands import client, logged, run
from support.data import ROOT, needs_data

pytestmark = pytest.mark.slow


def script(folder, name, *arguments):
    done = run(folder, sys.executable, ROOT / "experiments" / name, *arguments)
    return done, [[cell.strip() for cell in line.split("|")[1:-1]] for line in done.stdout.splitlines()]


def test_the_papers_figures_are_written_and_logged(tmp_path):
    assert script(tmp_path, "paper_figures.py", "figures")[0].returncode == 0
    files = {file.name for file in (tmp_path / "figures").glob("figure*")}
    assert sorted(name[-3:] for name in files) == ["pdf"] * 7 + ["png"] * 7
    [found] = logged(tmp_path, "paper")
    assert files <= {each.path for each in client(tmp_path).list_artifacts(found.info.run_id)}
    assert found.data.metrics["recipe.varying"] == approx(7267.45, abs=0.005)


def test_the_heuristics_are_compared(tmp_path):
    done, table = script(tmp_path, "compare_heuristics.py", "farmer", "--capacities", "0.2")
    assert done.returncode == 0
    assert list(map(float, table[2][3:6])) == approx([7256.27, 7080.72, 7080.70], abs=0.005)


@needs_data
def test_the_benchmarks_two_sides_agree():
    _, table = script(ROOT, "benchmark.py", "paper/pgp2", "--repeats", "1")
    assert float(table[2][-1]) < 1e-6
