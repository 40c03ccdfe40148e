import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from pytest import approx
from support.commands import run, strict_json
from support.data import EXAMPLES, ROOT


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_it_runs_when_installed_outside_the_checkout(route, tmp_path):
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        assert run(ROOT, sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path).returncode == 0
        [source] = tmp_path.glob("*.whl")
    elif not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    site, alone = tmp_path / "site", ["--no-deps", "--no-build-isolation", "--no-index"]
    assert run(tmp_path, sys.executable, "-m", "pip", "install", *alone, "--target", site, source).returncode == 0
    arguments = [
        "problem=smps",
        f"problem.path={EXAMPLES}/farmer",
        "heuristic=given",
        "heuristic.question=BEETS.SUGAR == 20",
    ]
    arguments += [
        "problem.method=extensive",
        "ranking=false",
        "bound=false",
        "tracking=none",
        "figures=none",
        "hydra.run.dir=here",
    ]
    done = run(tmp_path, site / "bin" / "infochain", *arguments, PYTHONPATH=str(site))
    assert done.returncode == 0, done.stderr
    assert str(site / "infochain" / "conf") in (tmp_path / "here" / ".hydra" / "hydra.yaml").read_text()
    assert strict_json(tmp_path / "here" / "result.json")["best"]["loss"] == approx(7256.27, abs=0.005)
    assert "7,256.27" in (tmp_path / "here" / "report.html").read_text()
    # The plugins are outside the package, and the comparison has templates of its own.
    assert {file.name for file in site.glob("hydra_plugins/*.py")} == {
        file.name for file in ROOT.glob("hydra_plugins/*.py")
    }
    done = run(tmp_path, site / "bin" / "infochain", "compare", "here", "output=page", PYTHONPATH=str(site))
    assert "7,256.27" in (tmp_path / "page" / "report.html").read_text(), done.stderr


def test_the_library_loads_nothing_that_it_does_not_need(tmp_path):
    done = run(tmp_path, sys.executable, "-c", "import sys, infochain; infochain.acquire; print(*sys.modules)")
    assert "infochain.study.acquisition" in done.stdout.split()
    assert not {"hydra", "mlflow", "cvxpy", "matplotlib", "seaborn"} & set(done.stdout.split())


def test_constraints_pin_every_dependency_to_an_allowed_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for group in [project["dependencies"], *project["optional-dependencies"].values()]:
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier, requirement
