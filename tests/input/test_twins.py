"""A column and a raster that hold the same thing, under any names."""

import numpy as np
import pandas as pd
import pytest
import shapely

import stpde_engine as stpde
from tests.input.samples import SQUARE, UTM, X0, Y0, km, layer, read, readings, said, write_raster


def height(x, y):
    return 900 + 400 * np.sin((x - X0) / 700) + 400 * np.cos((y - Y0) / 600)


def cover(x, y):
    return 10.0 * (1 + (x > X0 + 3000) + (y > Y0 + 6000))


RANDOM = np.random.default_rng(0)
TABLE = readings(60)
HEIGHTS = height(TABLE.x, TABLE.y)
TABLE = TABLE.assign(elevation=HEIGHTS + RANDOM.normal(0, 15, 60), wind=RANDOM.normal(900, 400, 60))


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif", height, size=240)


@pytest.mark.parametrize("fit", [stpde.fit, stpde.krige])
def test_one_effect_is_fitted_and_the_maps_follow_the_raster(fit, dem):
    rows = TABLE.assign(
        z=20 - 0.0065 * TABLE.elevation + np.random.default_rng(1).normal(0, 0.1, 60)
    )
    model = fit(rows, value="z", domain=SQUARE, covariates="elevation", covariate_rasters=dem)
    assert model.summary["coefficients"].keys() - {"intercept"} == {"elevation"}
    assert said(model.notes, "dem.tif", "'elevation'", "one covariate")
    cells = model.grid(500)["estimate"].to_dataframe().reset_index()
    assert np.abs(cells.estimate - (20 - 0.0065 * height(cells.x, cells.y))).max() < 0.3


def test_each_raster_finds_its_own_column_and_the_fit_reads_the_columns(dem, tmp_path):
    other = write_raster(tmp_path / "b.tif", lambda x, y: (x - X0) / 10)
    table = TABLE.assign(salt=(TABLE.x - X0) / 10 + 3)
    names = "wind", "salt", "elevation"
    dataset, reporter = read(table, covariates=names, covariate_rasters=(dem, other))
    assert [one.raster for one in dataset.conventions.covariates] == [None, other, dem]
    np.testing.assert_allclose(dataset.observations.covariates, table[list(names)])
    assert not reporter.warnings


@pytest.mark.parametrize("effect", ["smooth", "varying"])
@pytest.mark.parametrize("name", ["elevation", "dem"])
def test_an_effect_may_be_asked_for_by_either_name(dem, effect, name):
    options = {"covariates": ("wind", "elevation"), "covariate_rasters": (dem,), effect: (name,)}
    observed = read(TABLE, **options)[0].observations
    assert (observed.covariate_names, getattr(observed, effect)) == (("wind", "elevation"), (1,))


def test_a_row_where_the_raster_has_a_hole_is_kept(tmp_path):
    holed = write_raster(
        tmp_path / "dem.tif", lambda x, y: np.where(x > X0 + 8e3, np.nan, height(x, y))
    )
    dataset, _ = read(TABLE, covariates=("elevation",), covariate_rasters=(holed,))
    assert dataset.observations.covariates.shape == (60, 1)


def test_areas_are_compared_by_their_means(tmp_path):
    x, y = km(*np.mgrid[0:10:2, 0:10:2].reshape(2, -1))
    areas = layer(*shapely.box(x, y, x + 2000, y + 2000), z=np.sin(x + y), east=x + 1000 - X0)
    raster = write_raster(tmp_path / "r.tif", lambda x, y: x - X0)
    dataset, _ = read(areas, time=None, covariates=("east",), covariate_rasters=(raster,))
    assert dataset.observations.covariate_names == ("east",)


@pytest.mark.parametrize("declared", [("cover",), ("cover", "clc")])
def test_classes_with_the_same_codes_are_one_covariate(tmp_path, declared):
    raster = write_raster(tmp_path / "clc.tif", cover)
    table = TABLE.assign(cover=cover(TABLE.x, TABLE.y))
    options = {"covariates": ("cover",), "categorical": declared, "covariate_rasters": (raster,)}
    conventions = read(table, **options)[0].conventions
    assert conventions.covariate_names == ("cover=20", "cover=30")
    mapped = conventions.map_covariates(np.array([km(1, 1), km(5, 1), km(5, 9)]), np.zeros(1))
    assert mapped[0].tolist() == [[0, 0], [1, 0], [0, 1]]


def test_words_beside_their_codes_are_warned_of(tmp_path):
    raster = write_raster(tmp_path / "clc.tif", cover)
    words = pd.Series(cover(TABLE.x, TABLE.y)).map({10: "wood", 20: "town", 30: "bog"})
    words[:2] = "wood", "bog"
    options = {"covariates": ("use",), "categorical": ("clc",), "covariate_rasters": (raster,)}
    assert said(read(TABLE.assign(use=words), **options)[1].warnings, "'use'", "clc.tif", "leave")


@pytest.mark.parametrize(
    "table",
    [
        TABLE.assign(elevation=TABLE.elevation / 0.3048),
        TABLE.assign(elevation=-TABLE.elevation),
        TABLE.assign(elevation=HEIGHTS + RANDOM.normal(0, 250, 60)),
        pd.concat([TABLE[:5].assign(date=f"2021-03-{day}") for day in range(10, 20)]),
    ],
    ids=["feet", "depth", "rough", "five stations"],
)
def test_a_doubtful_pair_stays_two_with_a_warning(dem, table):
    dataset, reporter = read(table, covariates=("elevation",), covariate_rasters=(dem,))
    assert dataset.observations.covariate_names == ("elevation", "dem")
    assert said(reporter.warnings, "'elevation'", "dem.tif", "leave")


def test_one_shared_peak_does_not_make_two_things_one(tmp_path):
    def peak(x, y):
        return 1e5 * (np.hypot(x - TABLE.x[0], y - TABLE.y[0]) < 150)

    raster = write_raster(tmp_path / "r.tif", lambda x, y: peak(x, y) + height(x, y), size=240)
    table = TABLE.assign(wind=TABLE.wind + peak(TABLE.x, TABLE.y))
    dataset, _ = read(table, covariates=("wind",), covariate_rasters=(raster,))
    assert dataset.observations.covariate_names == ("wind", "r")


def test_unrelated_things_stay_two_in_silence(dem):
    dataset, reporter = read(TABLE, covariates=("wind",), covariate_rasters=(dem,), crs=UTM)
    assert dataset.observations.covariate_names == ("wind", "dem") and not reporter.warnings


@pytest.mark.parametrize(("factor", "warned"), [(1, False), (1 / 0.3048, True)])
def test_a_shared_name_with_other_values_is_warned_of(dem, factor, warned):
    table = TABLE.assign(dem=TABLE.elevation * factor)
    reporter = read(table, covariates=("dem",), covariate_rasters=(dem,))[1]
    assert said(reporter.warnings, "dem.tif", "units") == warned
