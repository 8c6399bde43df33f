"""Small inputs with known contents, and the comparison of a file with its clean twin."""

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

from stpde_engine.core.reporter import Reporter
from stpde_engine.options.inputs import InputOptions, RegionOptions, TargetOptions
from stpde_engine.read.conventions import Conventions
from stpde_engine.read.dataset import read_dataset
from stpde_engine.read.targets import read_targets

UTM = "EPSG:32632"
X0, Y0 = 500_000.0, 5_300_000.0


def box(west, south, east, north):
    """A rectangle, in kilometres from the corner of the test region."""
    return shapely.box(*km(west, south), *km(east, north))


def km(x, y):
    return X0 + 1000 * x, Y0 + 1000 * y


def layer(*shapes, crs=UTM, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


SQUARE = layer(box(0, 0, 10, 10))
AROUND = box(-1, -1, 11, 11).bounds


def readings(rows=24):
    """Points in SQUARE, on days from 10 to 15 March 2021."""
    random = np.random.default_rng(0)
    x, y = km(*random.uniform(0.5, 9.5, (2, rows)))
    days = pd.Timestamp("2021-03-10") + pd.to_timedelta(np.arange(rows) % 6, "D")
    return pd.DataFrame(
        {
            "x": x.round(1),
            "y": y.round(1),
            "date": days.strftime("%Y-%m-%d"),
            "z": random.normal(0, 900, rows).round(2),
        }
    )


def as_points(table):
    places = gpd.points_from_xy(table["x"], table["y"])
    return gpd.GeoDataFrame(table.drop(columns=["x", "y"]), geometry=places, crs=UTM)


def districts():
    """The four quarters of SQUARE."""
    quarters = box(0, 0, 5, 5), box(5, 0, 10, 5), box(0, 5, 5, 10), box(5, 5, 10, 10)
    return layer(*quarters, id=["01", "02", "03", "04"])


def counts():
    return pd.DataFrame(
        {
            "id": ["01", "02", "03", "04"] * 2,
            "year": np.repeat([2010, 2011], 4),
            "z": [3, 0, 5, 2, 4, 1, 7, 2],
            "people": [100, 50, 200, 80] * 2,
        }
    )


def read(observations, **options):
    """The dataset and the reporter, for options of either group."""
    options = {"value": "z", "time": "date", "domain": SQUARE} | options
    region = {name: options.pop(name) for name in vars(RegionOptions()) if name in options}
    reporter = Reporter()
    inputs = InputOptions(observations, **options)
    return read_dataset(inputs, RegionOptions(**region), reporter), reporter


def read_areal(observations, **options):
    usual = {"time": "year", "areas": districts(), "id": "id", "domain": None}
    return read(observations, **usual | options)


def targets(dataset, source, times=None, **options):
    """Targets and the reporter, through conventions that were stored and loaded."""
    conventions, reporter = Conventions.from_json(dataset.conventions.to_json()), Reporter()
    outline, options = dataset.region.outline, TargetOptions(**options)
    return read_targets(source, conventions, outline, reporter, options, times), reporter


def contents(dataset):
    """Every number of the observations, in an order that does not depend on the rows'."""
    observed = dataset.observations
    support = observed.support
    table = np.column_stack([observed.value, support.time, support.xy, observed.covariates])
    return table[np.lexsort(table.T[::-1])]


def assert_twins(dataset, clean):
    np.testing.assert_allclose(contents(dataset), contents(clean), rtol=0, atol=1e-5)


def said(messages, *words):
    return any(all(word in message for word in words) for message in messages)


def write_raster(path, function, bounds=AROUND, size=60, crs=UTM, **profile):
    """A GeoTIFF of `function` at its cells' centres."""
    west, south, east, north = bounds
    centres = (np.arange(size) + 0.5) / size
    x, y = np.meshgrid(west + centres * (east - west), north - centres * (north - south))
    transform = rasterio.Affine((east - west) / size, 0, west, 0, (south - north) / size, north)
    shape = {"width": size, "height": size, "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", crs=crs, transform=transform, **shape, **profile) as image:
        image.write(function(x, y) + 0.0 * x, 1)
    return str(path)
