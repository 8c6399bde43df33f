from dataclasses import replace

import numpy as np
import pytest
import shapely

from stpde_engine.core.errors import InputError
from stpde_engine.core.observations import Support
from stpde_engine.folds.deal import make_folds
from stpde_engine.options.validation import FoldOptions
from tests.validation.cases import SIDE, SQUARE, clouded_pixels, stations


def folds_of(support, outline=SQUARE, **options):
    return make_folds(support, outline, FoldOptions(**options))


def never_split(keys, fold):
    return len(np.unique(np.column_stack([keys, fold]), axis=0)) == len(np.unique(keys, axis=0))


def test_sites_are_hidden_whole_and_evenly():
    support = stations().support
    fold = folds_of(support, hold_out="site").number
    assert never_split(support.xy, fold)
    assert np.bincount(fold).tolist() == [36] * 5


def test_times_are_hidden_whole_and_no_fold_takes_a_long_stretch():
    support = stations(sites=4, times=50).support
    fold = folds_of(support, hold_out="time").number
    assert never_split(support.time, fold)
    assert (np.sort(fold[::4].reshape(10, 5)) == np.arange(5)).all()


def test_rows_with_their_own_times_are_hidden_by_period():
    support = stations(sites=400, times=1).support
    fold = folds_of(replace(support, time=np.arange(400.0)), hold_out="time").number
    assert never_split(np.arange(400) // 20, fold)


def test_blocks_have_the_size_and_length_asked_for():
    support = clouded_pixels().support
    fold = folds_of(support, block_size=25_000, block_times=2).number
    cell = (support.xy - support.xy.min(axis=0)) // 25_000
    assert never_split(np.column_stack([cell, support.time // 2]), fold)
    assert not never_split(cell, fold)


def test_automatic_folds_resemble_the_gaps_in_the_data():
    assert folds_of(stations().support).hold_out == "site"
    clouds = folds_of(clouded_pixels().support)
    assert (clouds.hold_out, clouds.block_times) == ("block", 1)
    assert 0.1 * SIDE < clouds.block_size < 0.4 * SIDE
    everywhere = stations(sites=300).support
    western = everywhere.take(everywhere.xy[:, 0] < SIDE / 2)
    assert folds_of(replace(western, area=np.arange(len(western)))).hold_out == "site"
    in_the_west = folds_of(western)
    assert (in_the_west.hold_out, in_the_west.block_times) == ("block", None)
    assert folds_of(stations(sites=1, times=20).support).hold_out == "time"


@pytest.mark.parametrize("hold_out", ["auto", "site", "time", "block"])
def test_folds_depend_on_the_seed_and_not_on_order_or_origin(hold_out):
    support = clouded_pixels().support
    fold = folds_of(support, hold_out=hold_out).number
    order = np.random.default_rng(1).permutation(len(support))
    assert (folds_of(support.take(order), hold_out=hold_out).number == fold[order]).all()
    moved = Support(support.xy + 5e6, support.time + 9000)
    outline = shapely.transform(SQUARE, lambda xy: xy + 5e6)
    assert (folds_of(moved, outline, hold_out=hold_out).number == fold).all()
    assert (folds_of(support, hold_out=hold_out, seed=1).number != fold).any()


def test_there_are_no_more_folds_than_things_to_hide():
    assert folds_of(stations(times=3).support, hold_out="time").count == 3
    assert folds_of(stations(sites=4).support, hold_out="site", folds=100).count == 4


@pytest.mark.parametrize(
    ("options", "cure"), [({"hold_out": "time"}, "--hold-out"), ({"block_size": 1e9}, "--block")]
)
def test_a_single_fold_is_refused(options, cure):
    with pytest.raises(InputError, match=cure):
        folds_of(stations(times=1).support, **options)
