import pickle

import numpy as np
import pytest
import shapely
from pyproj import Geod, Transformer
from shapely import LineString

from stpde_engine.core.errors import InputError
from stpde_engine.core.region import Physics
from stpde_engine.core.reporter import Reporter
from stpde_engine.options.inputs import RegionOptions
from stpde_engine.read.region import read_region
from tests.input.samples import SQUARE, X0, km, layer, said, write_raster

WEST, EAST = LineString([km(0, 0), km(0, 10)]), LineString([km(10, 0), km(10, 10)])


def region(reporter=None, **options):
    return read_region(RegionOptions(**{"domain": SQUARE} | options), reporter or Reporter())[0]


def test_stretches_take_their_conditions_from_columns():
    lines = layer(WEST, EAST, WEST, kind=["Dirichlet", "mixed", "none"], level=["1,5", "2", None])
    options = {"boundary_type": "kind", "boundary_value": "level", "boundary_exchange": "0.01"}
    west, east = region(boundary=lines.to_crs(4326), **options).boundaries
    assert (west.kind, west.value, west.exchange) == ("value", 1.5, 0)
    assert (east.kind, east.value, east.exchange) == ("mixed", 2, 0.01)
    assert shapely.hausdorff_distance(west.line, WEST) < 1
    assert shapely.hausdorff_distance(east.line, EAST) < 1


def test_a_roughly_drawn_line_picks_the_outline_beside_it():
    rough = LineString([km(-0.05, 2), km(0.08, 4), km(-0.03, 6)])
    (stretch,) = region(boundary=layer(rough), boundary_value=0).boundaries
    assert shapely.hausdorff_distance(stretch.line, LineString([km(0, 2), km(0, 6)])) < 10


def test_a_value_without_lines_holds_all_round():
    (stretch,) = region(boundary_value="-3").boundaries
    assert (stretch.kind, stretch.value, stretch.line.length) == ("value", -3, 40_000)
    assert region().boundaries == () and region().physics == Physics()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boundary": layer(WEST)}, "needs --boundary-value"),
        ({"boundary": layer(WEST, v=[None]), "boundary_value": "v"}, r"not a number \(row 1"),
        ({"boundary": layer(LineString([km(5, 1), km(5, 9)])), "boundary_value": 1}, "no line"),
        ({"boundary_type": "mixed", "boundary_value": 1}, "--boundary-exchange"),
        ({"anisotropy_ratio": 0}, "must be positive"),
        ({"reaction": -1}, "must not be negative"),
        ({"flow_x": "nowhere.tif"}, "does not exist"),
    ],
)
def test_conditions_that_make_no_sense(options, message):
    with pytest.raises(InputError, match=message):
        region(**options)


def test_numbers_stay_numbers_in_a_projected_region():
    options = {"anisotropy_angle": 30, "anisotropy_ratio": "4", "flow_x": 2, "reaction": 5}
    assert region(diffusivity=100, **options).physics == Physics(30, 4, 0.02, 0, 0.05)


def test_directions_in_a_geographic_region_are_from_true_north():
    options = RegionOptions(
        layer(shapely.box(-20, 55, 40, 75), crs=4326),
        anisotropy_angle=60,
        anisotropy_ratio=2,
        flow_y=1,
    )
    found, crs = read_region(options, Reporter())
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    here = np.array([project(38, 70)])

    def heading(azimuth):
        step = project(*Geod(ellps="WGS84").fwd(38, 70, azimuth, 10)[:2]) - here[0]
        return np.degrees(np.arctan2(*step))

    physics = found.physics
    assert heading(0) < -20
    assert physics.angle(here) == pytest.approx(heading(60), abs=0.5)
    flow = physics.flow_x(here), physics.flow_y(here)
    assert np.degrees(np.arctan2(*flow)) == pytest.approx(heading(0), abs=0.01)
    assert np.hypot(*flow) == pytest.approx(1)


def test_an_angle_raster_wraps_at_180_degrees(tmp_path):
    raster = write_raster(tmp_path / "a.tif", lambda x, y: np.where(x < X0 + 5000, 179, 1))
    angle = region(anisotropy_angle=raster, anisotropy_ratio=3).physics.angle
    assert angle(np.array([km(5, 5)])) == pytest.approx(0, abs=1e-6)


def test_a_raster_is_finite_everywhere_and_can_go_to_another_process(tmp_path):
    def height(x, y):
        return np.where(x < X0 + 8000, x - X0, np.nan)

    reporter = Reporter()
    physics = region(reporter, elevation=write_raster(tmp_path / "h.tif", height)).physics
    heights = pickle.loads(pickle.dumps(physics)).elevation(np.array([km(3, 3), km(10, 3)]))
    np.testing.assert_allclose(heights, [3000, 7900])
    assert said(reporter.warnings, "--elevation", "no data in 19%")
    with pytest.raises(InputError, match="no data in the region"):
        region(elevation=write_raster(tmp_path / "far.tif", height, (0, 0, 1, 1)))
