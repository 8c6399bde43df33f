"""What is said about forecasts, thresholds and maps that are probably not what was meant."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stpde_engine
from stpde_engine.core.reporter import Reporter
from tests.output.common import SOUTH, WEST, districts, fit, summary, survey
from tests.output.make_stored import STORED

WITH_TERMS = {"terms": {}}


@pytest.mark.parametrize(
    ("added", "day", "warned", "noted"),
    [
        (WITH_TERMS, "2021-03-05", None, None),
        (WITH_TERMS, "2021-03-08", None, "They are forecasts"),
        (WITH_TERMS, "2201-03-08", "further ahead than it is long", None),
        (WITH_TERMS, "2021-02-27", "They are extrapolated", None),
        ({"members": [WITH_TERMS, WITH_TERMS]}, "2021-03-08", None, "They are forecasts"),
        ({"members": [WITH_TERMS, {}]}, "2021-03-08", "They are extrapolated", None),
        ({}, "2021-03-08", "They are extrapolated", None),
    ],
)
def test_a_forecast_is_routine_for_a_model_that_makes_one(added, day, warned, noted):
    model, reporter = stpde_engine.load(STORED / "format-1/kriging-log"), Reporter()
    at = pd.DataFrame({"x": [WEST + 2000], "y": [SOUTH + 3000], "date": [day]})
    rows = replace(model, summary=model.summary | added).predict(at, reporter=reporter)
    assert rows["estimate"].notna().all()
    for part, said in ((warned, reporter.warnings), (noted, reporter.notes)):
        assert [part in text for text in said] == ([] if part is None else [True])


def test_predict_says_when_the_mean_is_always_above_the_threshold():
    model = stpde_engine.load(STORED / "format-1/smoothing-areas")
    with pytest.warns(UserWarning, match="cases per unit of people is always above it"):
        rows = model.predict(districts(2, 1).assign(year=2020), threshold=0)
    assert (rows["exceedance"] == 1).all()


def test_negative_maps_of_what_is_never_negative_are_counted(tmp_path, result):
    rows = survey()
    rows["z"] = np.maximum(rows["z"] - 16, 0) ** 2
    out = fit(tmp_path, rows=rows)
    maps = xr.load_dataset(out / "field.nc")["estimate"]
    share, lowest = ((maps < 0).sum() / maps.count()).item(), maps.min().item()
    said = f"but {share:.0%} of the maps' cells are, down to {lowest:.3g}. If it cannot be below"
    assert f"{said} zero, use --family tweedie." in " ".join(summary(out)["warnings"])
    assert "negative" not in " ".join(summary(result)["warnings"])
