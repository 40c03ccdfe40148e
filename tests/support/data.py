"""Where the project and the public data are."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
DATA = ROOT.parent / "shared" / "data"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data is not in ../shared/data")


def savi(decisions=2):
    """The arguments of `read_payoffs` for SAVI's model, at a willingness to pay of 10,000."""
    files = {name: DATA / "savi" / f"{name}_{decisions}d.csv" for name in ("costs", "effects")}
    return files | {"willingness_to_pay": 10_000, "parameters": DATA / "savi" / "parameters.csv"}
