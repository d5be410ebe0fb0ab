"""The certificate's linear algebra for many gains at once; every matrix has a leading axis.

SciPy's solvers take one problem a call, and 50,000 calls of each are mostly overhead. The doubling
iterations here need only products, which NumPy does for a whole batch.
"""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.floor import Floor
from ansatz_tube_ros.tube.recursion import floor_shape

_DOUBLINGS = 40
_NEGLIGIBLE = 1e-9
_SAMPLES = 64
_GOLDEN = (np.sqrt(5) - 1) / 2


def lqr(A: Array, B: Array, weights: Array) -> tuple[Array, Array]:
    """The gains (k, m, n) and Riccati solutions (k, n, n) of diagonal stage costs (k, n + m)."""
    n, m = B.shape
    cost, effort = weights[:, :n, None] * np.eye(n), weights[:, n:, None] * np.eye(m)
    reach, power = (B / weights[:, None, n:]) @ B.T, np.tile(A, (len(weights), 1, 1))
    for _ in range(_DOUBLINGS):
        inverse = np.linalg.inv(np.eye(n) + reach @ cost)
        forward = inverse @ power
        reach = reach + power @ inverse @ reach @ _transposed(power)
        cost, power = cost + _transposed(power) @ cost @ forward, power @ forward
        if np.abs(power).max() < _NEGLIGIBLE:
            break
    return -np.linalg.solve(effort + B.T @ cost @ B, B.T @ cost @ A), cost


def lyapunov(A: Array, forcing: Array) -> Array:
    """X = A X Aᵀ + forcing, for stable A."""
    for _ in range(_DOUBLINGS):
        forcing, A = forcing + A @ forcing @ _transposed(A), A @ A
        if np.abs(A).max() < _NEGLIGIBLE:
            break
    return forcing


def floor_shapes(A: Array, floor: Floor) -> Array:
    """As `recursion.floor_shape`."""
    past = np.zeros_like(A)
    for lagged in floor.autocovariance[:0:-1]:
        past = A @ (past + lagged.T)
    covariance = lyapunov(A, floor.autocovariance[0] + past + _transposed(past))
    least = floor_shape(np.zeros(A.shape[1:]), Floor(floor.autocovariance, 0.0))
    return floor.radius**2 * covariance + least


def multipliers(A: Array, E: Array, radius: Array) -> Array:
    """λ (k,), as `Recursion.tightest`, from the impulse response at ever wider steps.

    The sums are approximate, which only moves λ a little. Any λ above ρ² gives an invariant tube.
    """
    steps, widths, responses = _impulse_response(A / radius[:, None, None], E, 1 - radius.max())
    squares = (responses[:, :, :6] ** 2).sum(axis=3)
    exact = ((widths * radius[:, None] ** steps)[:, None] @ np.sqrt(squares))[:, 0]

    def excess(multiplier: Array) -> Array:
        decay = np.exp(np.log(radius**2 / multiplier)[:, None] * steps)
        widest = (((widths * decay)[:, None] @ squares)[:, 0] / exact**2).max(axis=1)
        return widest / (1 - multiplier)

    gap = 1 - radius**2
    low, high = 1 - 0.98 * gap, 1 - 0.02 * gap
    for _ in range(13):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        lower = excess(left) < excess(right)
        low, high = np.where(lower, low, left), np.where(lower, right, high)
    return (low + high) / 2


def stable_with_delay(A: Array, B: Array, gain: Array, steps: int) -> Array:
    """(k,), whether the loop stays stable when each command arrives this many steps late."""
    n, m = B.shape
    size = n + steps * m
    loop = np.zeros((len(gain), size, size))
    loop[:, :n, :n], loop[:, :n, n : n + m], loop[:, -m:, :n] = A, B, gain
    loop[:, n:-m, n + m :] = np.eye((steps - 1) * m)
    # ‖loop^(2^j)‖ falls below 1 only for a stable loop; rescaling keeps the others finite.
    logarithm = np.zeros(len(gain))
    for _ in range(18):
        loop = loop @ loop
        norm = np.sqrt(np.einsum("kij,kij->k", loop, loop))
        loop, logarithm = loop / norm[:, None, None], 2 * logarithm + np.log(norm)
        loop[np.abs(loop) < 1e-100] = 0.0
    return logarithm < 0


def _impulse_response(A: Array, E: Array, slowest: float) -> tuple[Array, Array, Array]:
    """Steps (s,), the number of steps that each stands for, and A^step E as (k, s, n, 3)."""
    window, power = np.tile(E, (len(A), 1, 1))[:, :, None], A
    while window.shape[2] < _SAMPLES:
        window, power = np.concatenate([window, _apply(power, window)], axis=2), power @ power
    parts, steps, widths = [window], [np.arange(_SAMPLES)], [np.ones(_SAMPLES)]
    stride = 1
    while _SAMPLES * stride * slowest < 20:
        stride *= 2
        thinned = window[:, :, ::2]
        parts.append(_apply(power, thinned))
        steps.append(stride * np.arange(_SAMPLES // 2, _SAMPLES))
        widths.append(np.full(_SAMPLES // 2, stride))
        window, power = np.concatenate([thinned, parts[-1]], axis=2), power @ power
    responses = np.concatenate(parts, axis=2).transpose(0, 2, 1, 3)
    return np.concatenate(steps), np.concatenate(widths), responses


def _apply(matrices: Array, window: Array) -> Array:
    return (matrices @ window.reshape(*window.shape[:2], -1)).reshape(window.shape)


def _transposed(matrices: Array) -> Array:
    return np.ascontiguousarray(np.swapaxes(matrices, -1, -2))
