"""Even choices, and compact groups."""

import numpy as np
import pytest

from stpde_engine.core.lattice import compact_groups, evenly


@pytest.mark.parametrize("most", [1, 40, 999, 1000, 5000])
def test_an_even_choice_has_so_many_and_leaves_no_long_gap(most):
    chosen = evenly(1000, most)
    gaps = np.diff([-1, *chosen, 1000])
    assert len(chosen) == min(most, 1000) and 0 < gaps.min() <= gaps.max() <= 2000 / len(chosen)


def test_wanted_groups_are_the_same_and_follow_the_same_members():
    xy, members = np.random.default_rng(0).random((1003, 2)), np.arange(1003)
    whole, wanted = compact_groups(xy, members, 20), np.isin(np.arange(51), [0, 17, 49])
    some = compact_groups(xy, members, 20, wanted)
    assert len(some) == 51 and sorted(np.concatenate(some)) == list(members)
    for number in np.flatnonzero(wanted):
        assert np.array_equal(some[number], whole[number])
        assert {*np.concatenate(some[: number + 1])} == {*np.concatenate(whole[: number + 1])}
