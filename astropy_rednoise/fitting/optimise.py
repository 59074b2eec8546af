"""Fisher scoring inside a box, for many problems at once."""

from collections.abc import Callable

import numpy as np

from .._typing import Array

#: Given points and the problem that each belongs to: value, gradient, curvature.
Objective = Callable[[Array, Array], tuple[Array, Array, Array]]

_LONGEST_STEP = 3.0


def nudged(x: Array, upper: Array, step: float) -> tuple[Array, Array]:
    """Return each point followed by its finite-difference neighbours, and the steps."""
    steps = np.where(x + step > upper, -step, step)
    points = np.repeat(x[:, None], x.shape[1] + 1, axis=1)
    points[:, 1:] += steps[:, :, None] * np.eye(x.shape[1])
    return points, steps


def _step(
    x: Array,
    gradient: Array,
    curvature: Array,
    damping: Array,
    lower: Array,
    upper: Array,
) -> Array:
    """Return the damped step, holding whatever is pressed against a bound."""
    eye = np.eye(x.shape[1])
    free = ~(((x <= lower) & (gradient > 0)) | ((x >= upper) & (gradient < 0)))
    # The relative part keeps the matrix regular under float32 rounding.
    matrix = curvature * (1 + 1e-6 * eye) + damping[:, None, None] * eye
    held = np.zeros(x.shape)
    for attempt in range(2):
        system = np.where(free[:, :, None] & free[:, None, :], matrix, eye)
        pull = -(gradient + np.einsum("bij,bj->bi", matrix, held)) * free
        step = np.linalg.solve(system, pull[:, :, None])[:, :, 0] + held
        longest = np.abs(step).max(axis=1, keepdims=True)
        step *= _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        inside = np.clip(step, lower - x, upper - x)
        stopped = inside != step
        if attempt or not stopped.any():
            break
        # Let the others make up for those that the box has stopped.
        free, held = free & ~stopped, np.where(stopped, inside, 0)
    return inside


def minimise(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    tolerance: float,
    iterations: int,
) -> tuple[Array, Array]:
    """Return each problem's minimum and its value, by Levenberg's method.

    A problem leaves the batch once a step promises less than ``tolerance``.
    """
    x = np.clip(start, lower, upper)
    value, gradient, curvature = objective(x, np.arange(len(x)))
    damping = np.full(len(x), min(0.3, 30 * tolerance**0.5))
    active = np.flatnonzero(np.isfinite(value) & (x.shape[1] > 0))
    for _ in range(iterations):
        if not len(active):
            break
        g, h = gradient[active], curvature[active]
        step = _step(x[active], g, h, damping[active], lower, upper)
        promise = -np.einsum(
            "bi,bi->b", step, g + 0.5 * np.einsum("bij,bj->bi", h, step)
        )
        going = np.abs(promise) >= tolerance
        active, step, promise = active[going], step[going], promise[going]
        if not len(active):
            break
        trial = np.clip(x[active] + step, lower, upper)
        new_value, new_gradient, new_curvature = objective(trial, active)
        gain = value[active] - new_value
        better = gain > 0
        damping[active] = np.where(
            gain > 0.25 * np.abs(promise),
            np.maximum(damping[active] / 4, 1e-7),
            np.maximum(damping[active] * 8, 0.05),
        )
        moved = active[better]
        x[moved], value[moved] = trial[better], new_value[better]
        gradient[moved], curvature[moved] = new_gradient[better], new_curvature[better]
    return x, value


def descend(
    value_at: Callable[[Array], float],
    slopes_at: Callable[[Array], tuple[float, Array, Array]],
    start: Array,
    lower: Array,
    upper: Array,
    tolerance: Callable[[float], float],
) -> tuple[Array, float]:
    """Do as `minimise` for one problem, whose derivatives cost far more than its value.

    Parameters
    ----------
    value_at, slopes_at : callable
        Give the value at a point; and the value, the gradient and the curvature.
    start, lower, upper : array
        The first point, and the box.
    tolerance : callable
        Given how far the value has fallen, it says what further fall is negligible.
    """
    x, damping = np.clip(start, lower, upper), 0.3
    value, gradient, curvature = slopes_at(x)
    first = value
    for _ in range(30 if np.isfinite(value) and len(x) else 0):
        arguments = x[None], gradient[None], curvature[None], np.array([damping])
        (step,) = _step(*arguments, lower, upper)
        promise = -step @ (gradient + 0.5 * curvature @ step)
        if abs(promise) < tolerance(first - value):
            break
        gain = value - value_at(x + step)
        is_trusted = gain > 0.25 * abs(promise)
        damping = max(damping / 4, 1e-7) if is_trusted else max(damping * 8, 0.05)
        if gain > 0:
            x, value = np.clip(x + step, lower, upper), value - gain
            # Steps shrink at least this fast once they do what they promise.
            if is_trusted and gain < 4 * tolerance(first - value):
                break
            value, gradient, curvature = slopes_at(x)
    return x, value
