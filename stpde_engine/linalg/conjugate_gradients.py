"""Flexible preconditioned conjugate gradients (Notay 2000), for many right-hand sides at once."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats

Operator = Callable[[Floats], Floats]


def dots(first: Floats, second: Floats) -> Floats:
    """The inner product of each pair of columns; columns run along the last axis."""
    return np.einsum("mik,mik->k", first, second)


def cross_dots(first: Floats, second: Floats) -> Floats:
    """The inner product of every column of one with every column of the other."""
    return first.reshape(-1, first.shape[-1]).T @ second.reshape(-1, second.shape[-1])


def conjugate_gradients(
    apply: Operator,
    precondition: Operator,
    residual: Floats,
    target: Floats,
    most: int,
    reduction: float = 0.0,
) -> tuple[Floats, int | None]:
    """Solve until each column's squared error, in the energy norm, is about `target` or less,
    or its error has shrunk by the factor `reduction`.

    Returns the solution, and the number of iterations or None if `most` were not enough.
    """
    solution = np.zeros_like(residual)
    active = np.arange(residual.shape[-1])
    x, residual = solution, residual.copy()
    direction = precondition(residual)
    error = dots(residual, direction)
    target = np.maximum(target, reduction**2 * error)
    for iteration in range(most + 1):
        going = ~(error <= target[active])
        if not going.all() or iteration == most:
            solution[..., active] = x
            if not going.any():
                return solution, iteration
            if iteration == most:
                break
            active, error = active[going], error[going]
            x, residual, direction = (a.compress(going, axis=-1) for a in (x, residual, direction))
        image = apply(direction)
        curvature = dots(direction, image)
        x += direction * (error / curvature)
        residual -= image * (error / curvature)
        preconditioned = precondition(residual)
        error = dots(residual, preconditioned)
        # The flexible form, which tolerates a preconditioner in single precision.
        direction *= -dots(preconditioned, image) / curvature
        direction += preconditioned
    return solution, None
