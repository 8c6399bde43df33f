import numpy as np
import pytest

from stpde_engine.core.pairs import distinct_pairs, pair_order


@pytest.mark.parametrize(("count", "levels"), [(0, 1), (1, 1), (300, 4), (300, 200), (300, 10**9)])
def test_pairs_sort_as_tuples_do_and_equal_ones_keep_their_order(count, levels):
    first, second = np.random.default_rng(count).integers(levels, size=(2, count)) / 7
    pairs = list(zip(first, second, strict=True))
    assert pair_order(first, second).tolist() == sorted(range(count), key=pairs.__getitem__)
    x, y, index = distinct_pairs(first, second)
    distinct = list(zip(x, y, strict=True))
    assert distinct == sorted(set(pairs))
    assert [distinct[each] for each in index] == pairs
