"""Real data sets, which live beside the checkout and are never committed."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("STPDE_DATA", ROOT.parent / "shared" / "data"))


def real_data(name):
    """The folder of a real data set; skips the test when it is absent."""
    if not (DATA / name).is_dir():
        pytest.skip(f"the real data set {name} is absent: set STPDE_DATA to its parent folder")
    return DATA / name
