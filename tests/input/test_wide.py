import numpy as np
import pandas as pd
import pytest

from stpde_engine.core.errors import InputError
from tests.input.samples import as_points, assert_twins, read, readings

TABLE = readings()
DATES = pd.to_datetime(TABLE["date"])


@pytest.mark.parametrize(
    "title", ["%Y-%m-%d", "z_%Y%m%d", "Z %d/%m/%Y", "X%Y.%m.%d", "%d %b %Y z", "d%Y_%m_%d"]
)
def test_a_wide_table_reads_like_a_long_one(title):
    long = TABLE.assign(
        x=np.repeat(TABLE["x"][:4], 6).values, y=np.repeat(TABLE["y"][:4], 6).values
    )
    wide = long.assign(date=DATES.dt.strftime(title)).pivot(
        index=["x", "y"], columns="date", values="z"
    )
    assert_twins(read(as_points(wide.reset_index()), time=None)[0], read(long)[0])


def test_a_wide_table_with_several_series():
    wide = TABLE[["x", "y"]].assign(pm2_5_2010=1.0, pm2_5_2011=2.0, n_2010=5, n_2011=6, code=7)
    dataset, _ = read(wide, value="pm2_5", time=None, weights="n")
    observed = dataset.observations
    rows = set(zip(observed.support.time, observed.value, observed.sizes.weight, strict=True))
    assert rows == {(2010, 1, 5), (2011, 2, 6)}
    assert read(wide, value="n_2010", time=None)[0].conventions.timeline is None
    with pytest.raises(InputError, match=r"no column 'pm10'.*pm2_5, n"):
        read(wide, value="pm10", time=None)


def test_a_wide_table_of_months_or_steps():
    wide = TABLE[["x", "y"]].assign(Year=[2020, 2021] * 12, Jan=1.0, Feb=2.0)
    dataset, _ = read(wide, time="year")
    times = dataset.observations.support.time[dataset.observations.value == 2]
    assert dataset.conventions.timeline.labels(np.unique(times)) == ["2020-02", "2021-02"]
    observed = read(TABLE[["x", "y"]].assign(z1=1.0, z_5=5.0), time=None)[0].observations
    assert (observed.support.time == observed.value).all()
