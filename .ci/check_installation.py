"""Run one problem of each kind with an installed command, outside the checkout, and check its EVPI.

python .ci/check_installation.py VENV/bin/infochain
"""

import json
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FARMER_EVPI = 8452.81
"""The paper's problem, which has three formulations here."""
PLANT_OPTIONS = "[license,small_plant,large_plant]"
CASES = [
    ("farmer", "", FARMER_EVPI),
    ("smps", "path=farmer", FARMER_EVPI),
    ("cvxpy", "model=farmer/farmer.py:build scenarios=farmer/yields.csv", FARMER_EVPI),
    ("smps", "path=savings", 12.011),  # Birge and Louveaux's four-stage model.
    ("table", "payoffs=concert.csv sense=max", 0.25 * (30 + 80)),  # In rain, the marquee gains 110.
    # The other values are those of release 0.3.0.
    ("pyomo", "model=depots.py:build scenarios=depots.csv", 186.7),
    ("inventory", "", 84.765),
    ("simulation", f"estimates=plant.xlsx:Ranges model=plant.xlsx options={PLANT_OPTIONS} sense=max", 1184.39),
]


def compute_evpi(command: str, kind: str, settings: str, working_directory: Path) -> float:
    """Run `command` with default figures and tracking, and return the EVPI in its `result.json`."""
    overrides = [f"problem={kind}", *(f"problem.{setting}" for setting in settings.split()), "hydra.run.dir=run"]
    subprocess.run([command, *overrides], cwd=working_directory, check=True, stdout=subprocess.DEVNULL)
    run_directory = working_directory / "run"
    assert json.loads((run_directory / "run.json").read_text())["logged"], f"problem={kind} did not reach MLflow."
    assert any(run_directory.glob("*.png")), f"problem={kind} drew no figure."
    return json.loads((run_directory / "result.json").read_text())["evpi"]


def check_installation(command: str) -> None:
    missing_kinds = {file.stem for file in ROOT.glob("conf/problem/*.yaml")} - {kind for kind, _, _ in CASES}
    assert not missing_kinds, f"CASES lacks the problems {sorted(missing_kinds)}."
    with tempfile.TemporaryDirectory() as directory:
        working_directory = shutil.copytree(ROOT / "examples", Path(directory) / "examples")
        for kind, settings, expected_evpi in CASES:
            evpi = compute_evpi(command, kind, settings, working_directory)
            print(f"problem={kind}: EVPI {evpi:g}", flush=True)
            assert math.isclose(evpi, expected_evpi, rel_tol=1e-4), f"The expected EVPI is {expected_evpi:g}."


if __name__ == "__main__":
    check_installation(sys.argv[1])
