"""The banded factor against NumPy, and against nested dissection in a field's covariance."""

import numpy as np
import pytest

from stpde_engine.linalg.band import Band, BandFactor
from stpde_engine.models.additive.spaces import geometry
from stpde_engine.models.additive.spaces.matern import Matern
from tests.additive.networks import fit_with, logarithms, network


@pytest.mark.parametrize(("size", "reach"), [(1, 0), (5, 2), (32, 1), (100, 25), (203, 30)])
def test_solutions_and_the_determinant_are_numpys(size, reach):
    random = np.random.default_rng(size)
    apart = np.subtract.outer(*[random.permutation(size)] * 2)
    matrix = random.normal(size=(size, size)) * (np.abs(apart) <= reach)
    matrix *= random.random((size, size)) < 0.5
    matrix += matrix.T + np.diag(2 * np.abs(matrix + matrix.T).sum(axis=1) + 1)
    rows, columns = np.nonzero(np.triu(matrix))
    factor = BandFactor(Band(rows, columns), matrix[rows, columns])
    right = random.normal(size=(1, size, 3))
    expected = np.linalg.solve(matrix, right)
    assert factor.solve(right) == pytest.approx(expected, abs=1e-13)
    assert factor.rounded().solve(right) == pytest.approx(expected, abs=1e-6)
    assert factor.log_determinant() == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_a_wide_band_and_a_narrow_one_give_one_covariance(monkeypatch):
    values = logarithms({"noise": 0.3, "map": 1, "map.range": 0.6, "collar": 0.2})
    model = fit_with(values, network(np.random.default_rng(0), 12, np.arange(3)))[0].field.model
    columns, found = np.eye(len(model.geometry.mass))[:, ::17], []
    for widest in (0, 10_000):
        monkeypatch.setattr(geometry, "_WIDEST_BAND", widest)
        field = Matern("map", 1).covariance(values, model.geometry, model.sites)
        found.append(np.r_[field.times(columns).ravel(), field.log_determinant()])
    assert found[0] == pytest.approx(found[1], rel=1e-8)
