import numpy as np
import pytest
from scipy import sparse

from stpde_engine.fem.sampling import Sampling


@pytest.mark.parametrize("distinct", [7, 900], ids=["few sites and slots", "many"])
@pytest.mark.parametrize("columns", [(), (3,)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rows_measure_the_product_of_their_site_and_slot(distinct, columns, dtype):
    random = np.random.default_rng(0)
    space, time = (random.normal(size=(distinct, size)).clip(0) for size in (11, 5))
    site, slot = random.integers(distinct, size=(2, 40))
    values = random.normal(size=(5, 11, *columns)).astype(dtype)
    measured = Sampling(sparse.csr_array(space), sparse.csr_array(time), site, slot).measure(values)
    expected = np.einsum("rt,rs,ts...->r...", time[slot], space[site], values)
    assert measured.dtype == dtype
    np.testing.assert_allclose(measured, expected, atol=100 * np.finfo(dtype).eps)
