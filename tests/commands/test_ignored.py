"""An option that cannot take effect is never passed over in silence."""

import pytest

import stpde_engine
from stpde_engine.commands.ignored import warn_of_ignored
from stpde_engine.commands.job import make_job
from stpde_engine.core.reporter import Reporter
from tests.output.common import CRS, QUICK, region, survey


@pytest.mark.parametrize(
    ("command", "options", "expected"),
    [
        ("fit", {"group": "g"}, "Smoothing ignores --group, which only kriging takes."),
        ("fit", {"barriers": region(), "flow_x": 1}, None),
        ("krige", {"barriers": "a", "boundary": region()}, "ignores --barriers, --boundary, which"),
        ("krige", {"group": "g", "diffusivity": 1, "boundary_type": "value"}, None),
        ("variogram", {"anisotropy_ratio": 3}, "Kriging ignores --anisotropy-ratio"),
        ("simulate", {"reaction": 1}, "Simulation ignores --reaction"),
        ("validate", {"trend": "space", "knots": 5}, "Smoothing ignores --trend, which"),
        ("validate", {"method": "kriging", "trend": "space", "knots": 5}, "ignores --knots, which"),
        ("compare", {"trend": "space", "knots": 5}, None),
    ],
)
def test_options_of_the_other_model_are_named(command, options, expected):
    reporter = Reporter()
    warn_of_ignored(make_job(command, options, optional=["observations", "out"]), reporter)
    assert [expected in warning for warning in reporter.warnings] == [True] * bool(expected)


def test_the_warning_reaches_python_and_the_summary():
    with pytest.warns(UserWarning, match="ignores --group"):
        model = stpde_engine.fit(survey(), value="z", time="date", crs=CRS, group="x", **QUICK)
    assert model.summary["warnings"] == ["Smoothing ignores --group, which only kriging takes."]


def test_a_fitted_model_refuses_a_region_given_as_a_data_frame(result, tmp_path):
    with pytest.raises(stpde_engine.InputError, match="--domain does not go with a fitted model"):
        stpde_engine.run("simulate", model=result / "model.nc", domain=region(), out=tmp_path / "s")
