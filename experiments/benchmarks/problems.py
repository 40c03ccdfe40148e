"""The problems by name. Only what release 0.1.0 had is used, so that it can be timed on them too."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import infochain

SAMPLES = {"20term": 200}
WILLINGNESS_TO_PAY = 10_000
LEAST_YIELD = 0.1


def load(name: str, data: Path, method: str = "auto") -> Any:
    if name == "farmer":
        return infochain.farmer(method=method)
    if name == "farmer_1000":
        return infochain.farmer(data / "farmer_1000.csv", method=method)
    if name.startswith("farmer_"):
        return _sampled_farmer(int(name.removeprefix("farmer_")), data)
    if name == "savi":
        return _savi(data / "savi")
    folder = data / ("integer" if (data / "integer" / name).is_dir() else "smps") / name
    return infochain.read_smps(folder, samples=SAMPLES.get(name), method=method)


def _sampled_farmer(count: int, data: Path) -> Any:
    """The yields are drawn from a normal fit to farmer_1000."""
    known = load("farmer_1000", data).scenarios
    draws = np.random.default_rng(0).multivariate_normal(known.values.mean(axis=0), np.cov(known.values.T), count)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "yields.csv"
        np.savetxt(file, draws.clip(LEAST_YIELD), "%.4f", ",", header=",".join(known.names), comments="")
        return infochain.farmer(file)


def _savi(folder: Path) -> Any:
    return infochain.read_payoffs(
        costs=folder / "costs_2d.csv",
        effects=folder / "effects_2d.csv",
        parameters=folder / "parameters.csv",
        willingness_to_pay=WILLINGNESS_TO_PAY,
    )
