"""districts.gpkg, sites.gpkg and the maps of varying effects."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr

import stpde_engine
from stpde_engine.commands.fit_text import fit_text
from stpde_engine.core import limits
from stpde_engine.core.families import Poisson
from stpde_engine.core.field import Moments
from stpde_engine.fitted import areas as area_layers
from stpde_engine.fitted.extents import distance, duration
from stpde_engine.fitted.sites import site_rows
from stpde_engine.write.effects import write_effects
from tests.output.common import CRS, QUICK, WEST, counts, districts, rate, survey
from tests.output.test_maps import cf_errors

COUNTS = {"value": "cases", "time": "year", "family": "poisson", "cell_size": 500, **QUICK}
VALUES = ["estimate", "std_error", "lower", "upper"]


def fit_districts(out, rows, areas=None, **options):
    joined = {} if areas is None else {"areas": areas, "id": "id"}
    model = stpde_engine.fit(rows, out=out, **joined, **{"exposure": "people"} | COUNTS | options)
    return model, gpd.read_file(out / "districts.gpkg")


def test_every_area_has_what_predict_gives_with_its_own_covariates(tmp_path):
    areas, rows = districts(), counts()
    areas["NAME"] = "Ward " + areas["id"]
    rows["smokers"] = np.random.default_rng(0).normal(size=len(rows))
    rows["cases"] = (rows["cases"] * np.exp(0.2 * rows["smokers"])).round()
    silent = rows["id"] == "006"
    model, layer = fit_districts(tmp_path, rows[~silent], areas, covariates=["smokers"])
    assert len(layer) == 100 and "exceedance" not in layer and not model.summary["relative_risk"]
    assert (layer["name"] == "Ward " + layer["id"]).all()
    assert (layer["time"].dt.year == 2018 + layer["step"]).all()
    assert shapely.equals(layer.geometry[:20].to_numpy(), areas.geometry.to_numpy()).all()
    rows.loc[silent, "smokers"] = rows.loc[~silent, "smokers"].mean()
    predicted = model.predict(rows.drop(columns="people").sort_values(["year", "id"]))
    np.testing.assert_allclose(layer[VALUES], predicted[VALUES], rtol=0.03)
    np.testing.assert_allclose(layer["estimate"], predicted["estimate"], rtol=1e-6)


def test_a_relative_risk_is_set_against_one_and_rows_may_bring_their_polygons(tmp_path):
    rows = districts().merge(counts())
    rows["base"] = rows["people"] * rows["cases"].sum() / rows["people"].sum()
    model, layer = fit_districts(tmp_path, rows, exposure="base", output_crs="EPSG:4326")
    assert model.summary["relative_risk"] and model.summary["districts"]["threshold"] == 1
    assert layer.crs == "EPSG:4326" and set(layer["id"]) == set(rows["id"])
    risk = rate(layer.to_crs(CRS).centroid.x, layer["time"].dt.year) * rows["people"].sum()
    risk /= rows["cases"].sum()
    assert (
        layer["exceedance"][risk > 1.1].min() > 0.95 > 0.05 > layer["exceedance"][risk < 0.9].max()
    )


@pytest.mark.parametrize("times", [1, 3])
def test_an_offset_is_of_expected_counts_only_if_they_add_up_to_the_cases(times):
    rows = districts().merge(counts()).query("year == 2018")
    rows["base"] = np.log(times * rows["people"] * rows["cases"].sum() / rows["people"].sum())
    options = {"value": "cases", "family": "poisson", "offset": "base", "terms": "level", **QUICK}
    assert stpde_engine.fit(rows, **options).summary["relative_risk"] == (times == 1)


def test_areas_that_were_merged_end_when_the_new_one_starts(tmp_path):
    areas, rows = districts().assign(since=2000), counts()
    merged = areas[:2].dissolve().assign(id="new", since=2021)
    late = rows["id"].isin(["000", "001"]) & (rows["year"] >= 2021)
    rows = rows.assign(id=rows["id"].mask(late, "new")).groupby(["id", "year"]).sum().reset_index()
    layer = fit_districts(tmp_path, rows, pd.concat([areas, merged]), layer_time="since")[1]
    assert set(layer["id"] + layer["time"].dt.strftime("%Y")) == set(
        rows["id"] + rows["year"].astype(str)
    )


def test_a_layer_that_would_be_huge_is_thinned_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FEATURES", replace(limits.FEATURES, most=60))
    monkeypatch.setattr(area_layers, "_MOST_VERTICES", 1000)
    areas = districts()
    with pytest.warns(UserWarning, match="only one in 2 of the mapped times"):
        model, layer = fit_districts(tmp_path, counts(), areas.set_geometry(areas.segmentize(50)))
    assert set(layer["step"]) == {0, 2, 4} and layer.count_coordinates().sum() <= 1000
    assert "simpler outlines" in " ".join(model.notes)


class OwnTerms:
    """A field whose levels and effects are known: both rise by one for each kilometre east."""

    response = Poisson()

    def __init__(self, xy):
        self.xy = xy

    def own_traits(self):
        (x, y), level = self.xy.T, self.varying_effects(self.xy)["wind"]
        return {"x": x, "y": y, "level": level.mean, "level_std_error": np.sqrt(level.variance)}

    def varying_effects(self, xy):
        effect = Moments((xy[:, 0] - WEST) / 1000, np.full(len(xy), 0.25))
        return {"wind": effect, "Höhe (m)": effect, "Wind": effect}


@pytest.fixture(scope="module")
def stations():
    rows = survey(sites=12)
    rows["code"] = "S" + rows["x"].astype(int).astype(str)
    listed = rows.drop_duplicates("code")[["code", "x", "y"]]
    listed["Station name"] = "At " + listed["code"]
    options = {"stations": listed, "id": "code", "crs": CRS, **QUICK}
    model = stpde_engine.fit(rows[["code", "date", "z"]], value="z", time="date", **options)
    return replace(model, field=OwnTerms(listed[["x", "y"]].to_numpy()[::-1]))


def test_each_site_has_its_level_with_its_id_and_name(stations):
    sites = site_rows(stations.field, stations.dataset)
    assert list(sites["id"]) == [f"S{x:.0f}" for x in sites.geometry.x]
    assert (sites["name"] == "At " + sites["id"]).all() and (sites["n_observations"] == 6).all()
    np.testing.assert_allclose(sites["ratio"], np.exp((sites.geometry.x - WEST) / 1000))
    np.testing.assert_allclose(sites["level_upper"] - sites["level"], 0.98, rtol=1e-3)


def test_each_varying_effect_has_its_maps_under_a_safe_name(stations, tmp_path):
    stems = write_effects(tmp_path, stations, stations.frame(250))
    assert list(stems.values()) == ["effect_wind", "effect_Hohe_m", "effect_Wind_"]
    maps = xr.load_dataset(tmp_path / "effects.nc")
    assert abs(maps["effect_wind"] - (maps["x"] - WEST) / 1000).max() < 1e-5
    assert maps["effect_Hohe_m"].attrs["comment"].endswith("log of z for one unit more of Höhe (m)")
    with rasterio.open(tmp_path / "effect_wind_std_error.tif") as file:
        assert np.nanmax(file.read()) == np.nanmin(file.read()) == 0.5
    assert cf_errors(tmp_path / "effects.nc") == []


def test_the_terminal_gives_each_term_in_plain_units(stations):
    terms = {
        "field": {"share": 0.62, "range": 48_321.0, "memory": 0.25},
        "season": {"share": 0.3, "period": 365.2425},
        "noise": {"share": 0.08},
    }
    added = {"terms": terms, "n_censored": 3, "log_likelihood": -1234.56, "aic": 2480.0}
    added |= {"dropped_terms": ["drift"], "stretch": {"ratio": 1.62, "angle": -20}}
    added |= {"allowed_for": ["drift"]}
    added |= {"family_parameters": {"scale": 0.25}, "at_bounds": {"field.range": "upper"}}
    lines = fit_text(replace(stations, summary=stations.summary | added)).splitlines()
    assert "(3 censored)" in lines[0]
    assert lines[2:] == [
        "  field    62%  range 48.3 km, memory 6 hours",
        "  season   30%  period 1 year",
        "  noise   8.0%",
        "Terms that the data do not support: drift.",
        "The intervals still allow for changes too faint to show: drift.",
        "Patterns are stretched 1.6 to 1, along a line 160° clockwise from north.",
        "At a bound of the search, so the true value may lie beyond it: field range (upper).",
        "Family gaussian: scale 0.25, log-likelihood -1,234.6, AIC 2,480.0.",
    ]


def test_lengths_are_in_the_largest_unit_that_the_user_would_use():
    lengths = [(0.25, "days"), (1, "days"), (365.25, "days"), (0.5, "years"), (12, "numbers")]
    assert [duration(*one) for one in lengths] == ["6 hours", "1 day", "1 year", "183 days", "12"]
    assert duration(20 / 1440, "days") == "20 minutes"
    said = [distance(metres, pyproj.CRS(code)) for code in (4326, 2263) for metres in (305, 8047)]
    assert said == ["305 m", "8.05 km", "1,000 ft", "5 mi"]
