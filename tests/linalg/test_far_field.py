import numpy as np
import pytest
from scipy.spatial.distance import cdist

from stpde_engine.linalg.far_field import kernel_sums


@pytest.mark.parametrize("reach", [0.01, 0.2, 10])
@pytest.mark.parametrize(
    ("count", "sides"), [(0, 1), (5, 1), (9000, 1), (3000, [1, 0]), (900, 0), (3000, [0.01, 3])]
)
def test_sums_are_those_of_the_whole_matrix(reach, count, sides):
    def kernel(first, second):
        return np.exp(-cdist(first, second) / reach)

    random = np.random.default_rng(0)
    targets, sources = random.random((count, 2)) * sides, random.random((300, 2))
    loads = random.normal(size=(300, 2))
    found = kernel_sums(kernel, targets, sources, loads)
    np.testing.assert_allclose(found, kernel(targets, sources) @ loads, rtol=0, atol=1e-6)
