"""With default options, results do not depend on how the same data are written down."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from shapely.affinity import translate

import stpde_engine
from tests.output.common import CRS, OUTLINE, WEST, region, survey

CASES = [("fit", 1), ("fit", 2), ("krige", 3)]


def rows_of(seed):
    """A wavy field with gaps, so that the smoothing has a clear best value."""
    rows = survey(seed, sites=40, noise=0.4).sample(frac=0.85, random_state=seed).sort_index()
    rows["z"] += 2 * np.sin((rows["x"] - WEST) / 1500 + rows["date"].dt.day)
    return rows


def predictions(command, rows, outline=OUTLINE):
    options = {"value": "z", "time": "date", "crs": CRS, "domain": region(outline)}
    model = getattr(stpde_engine, command)(rows, **options)
    between = rows.assign(x=rows["x"] + 50).sort_index()
    return model.predict(between)[["estimate", "std_error"]].to_numpy()


@cache
def original(command, seed):
    return predictions(command, rows_of(seed))


def assert_same(found, command, seed):
    """To a thousandth of a standard error."""
    expected = original(command, seed)
    assert np.max(np.abs(found - expected) / expected[:, 1:]) < 1e-3


@pytest.mark.parametrize(("command", "seed"), CASES)
def test_row_order(command, seed):
    shuffled = rows_of(seed).sample(frac=1, random_state=seed)
    assert_same(predictions(command, shuffled), command, seed)


@pytest.mark.parametrize(("command", "seed"), CASES)
def test_shifted_coordinates(command, seed):
    dx, dy = np.random.default_rng(seed).uniform(-2e5, 2e5, 2)
    rows = rows_of(seed).eval(f"x = x + {dx}\ny = y + {dy}")
    assert_same(predictions(command, rows, translate(OUTLINE, dx, dy)), command, seed)


@pytest.mark.parametrize(("command", "seed"), CASES)
def test_shifted_dates(command, seed):
    rows = rows_of(seed)
    rows["date"] -= pd.Timedelta(days=np.random.default_rng(seed).integers(30_000))
    assert_same(predictions(command, rows), command, seed)


@pytest.mark.parametrize(("command", "seed"), CASES)
def test_units_of_the_values(command, seed):
    scale = 10 ** np.random.default_rng(seed).uniform(-9, 9)
    rows = rows_of(seed)
    rows["z"] = (rows["z"] + 273.15) * scale
    assert_same(predictions(command, rows) / scale - [273.15, 0], command, seed)
