"""The calls into LAPACK, against NumPy's."""

import gc
import weakref

import numpy as np
import pytest

from stpde_engine.linalg import dense


def definite(size, count=3):
    root = np.random.default_rng(size).normal(size=(count, size, size))
    return root @ root.mT / max(size, 1) + np.eye(size)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("size", [0, 1, 2, 64, 65, 81, 131, 181, 371])
def test_factors_inverses_and_products_are_numpys(size, dtype):
    matrices, close = definite(size), {"atol": 200 * np.finfo(dtype).eps, "rtol": 0}
    lower, stack = np.linalg.cholesky(matrices), (matrices + np.triu(matrices, 1)).astype(dtype)
    found, failed = dense.try_inverse_factors(stack, 0)
    np.testing.assert_allclose(found, np.linalg.inv(lower), **close)
    upper = stack.mT.copy()
    assert not failed and not dense.factorise(upper)
    np.testing.assert_allclose(stack := np.tril(upper.mT), lower, **close)
    for turned, triangle in ((False, stack[0]), (True, stack[0].T)):
        product = dense.triangle_times(stack[0], stack[1, :, 1:].copy(), transposed=turned)
        np.testing.assert_allclose(product, triangle @ stack[1, :, 1:], **close)
    dense.add_gram(total := np.ones((size, size), dtype), stack[0].T)
    np.testing.assert_allclose(total, 1 + np.tril(matrices[0]), **close)
    dense.add_product(total := np.ones_like(stack[0, :, 1:]), stack[0], stack[1, :, 1:])
    np.testing.assert_allclose(total, 1 + lower[0].T @ lower[1, :, 1:], **close)


@pytest.mark.parametrize("size", [3, 70])
def test_the_matrices_that_are_not_definite_are_listed(size):
    matrices = definite(size)
    matrices[1, -1, -1] = -1
    assert dense.try_inverse_factors(matrices, 0)[1] == [1]


def test_memory_that_lapack_would_misread_is_refused():
    stack = definite(4)
    for wrong in (stack.mT, stack[:, :3], np.broadcast_to(stack[0], (1, 4, 4))):
        with pytest.raises(ValueError, match="square matrices"):
            dense.factorise(wrong)
    for wrong in (np.ones((3, 3)), np.ones((4, 4)).T, np.broadcast_to(1.0, (4, 4))):
        with pytest.raises(ValueError, match="the result's shape"):
            dense.add_gram(wrong, stack[0])
    with pytest.raises(ValueError, match="of one length"):
        dense.add_product(np.ones((200, 200)), np.ones((200, 200)), np.ones((199, 200)))
    with pytest.raises(ValueError, match="differ in length"):
        dense.whitened(stack[0], np.ones(5))


@pytest.mark.parametrize("shape", [(9,), (9, 0), (9, 4), (9, 20)])
def test_one_factor_solves_for_any_columns(shape):
    matrix, columns = definite(9)[0], np.random.default_rng(0).normal(size=shape)
    lower = dense.cholesky(np.triu(matrix))
    np.testing.assert_allclose(lower, np.linalg.cholesky(matrix), atol=1e-10)
    np.testing.assert_allclose(dense.inverse_triangle(lower), np.linalg.inv(lower), atol=1e-10)
    np.testing.assert_allclose(dense.solved(lower, columns), np.linalg.solve(matrix, columns))


@pytest.mark.parametrize("size", [9, 70])
def test_a_jitter_raises_the_diagonal_by_its_share(size):
    matrices = definite(size)
    found, failed = dense.try_inverse_factors(matrices, 0.25)
    raised = np.linalg.cholesky(matrices * (1 + 0.25 * np.eye(size)))
    assert not failed
    np.testing.assert_allclose(found, np.linalg.inv(raised), atol=1e-12)


@pytest.mark.parametrize(("excess", "jitter"), [(0.0, 1e-12), (1e-10, 1e-9), (1e-7, 1e-6)])
def test_a_nearly_valid_covariance_gets_the_least_jitter_that_serves(excess, jitter):
    matrix = np.array([[1, 1 + excess], [1 + excess, 1]])
    expected = np.linalg.inv(np.linalg.cholesky(matrix + jitter * np.eye(2)))
    np.testing.assert_allclose(dense.whitener(matrix), expected, rtol=1e-3)
    np.testing.assert_allclose(dense.whiten_all(matrix[None])[0], expected, rtol=1e-3)


@pytest.mark.parametrize(("size", "dtype"), [(769, np.float64), (1024, np.float32), (1201, float)])
def test_a_factor_and_inverse_that_threads_share_are_numpys(size, dtype):
    places = np.random.default_rng(0).uniform(size=size)
    matrix = np.exp(-np.abs(places[:, None] - places)) + np.eye(size)
    broken = matrix - 3 * np.diag(np.arange(size) == size - 1)
    found, failed = dense.try_inverse_factors(np.array([broken, matrix], dtype), 0)
    assert failed == [0]
    wanted = np.linalg.inv(np.linalg.cholesky(matrix))
    np.testing.assert_allclose(found[1], wanted, atol=200 * np.finfo(dtype).eps)


def test_inverting_lets_go_of_its_matrices_at_once():
    stack = np.linalg.cholesky(definite(200))
    gc.disable()
    try:
        held = [weakref.ref(stack), weakref.ref(dense.inverse_triangles(stack))]
        del stack
        assert all(each() is None for each in held)
    finally:
        gc.enable()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_products_that_threads_share_are_numpys(monkeypatch, dtype):
    monkeypatch.setattr(dense, "THREADS", 3)
    left, right = np.split(np.random.default_rng(0).normal(size=(301, 700)).astype(dtype), [333], 1)
    wanted, close = left.T @ right, {"atol": 2000 * np.finfo(dtype).eps}
    assert wanted.size * len(left) > dense._SHARED_PRODUCTS
    dense.add_product(total := np.ones_like(wanted), left, right)
    np.testing.assert_allclose(total, wanted + 1, **close)
    np.testing.assert_allclose(dense.product(left.T, right), wanted, **close)
