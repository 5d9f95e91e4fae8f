"""Kernels for small matrices, on which a call to NumPy or SciPy costs more than the arithmetic."""

from __future__ import annotations

import math

from leaderless_consensus.kernels.kernel import Matrix, Vector, kernel

#: `expm` halves its matrix until the norm is below this.
_TAYLOR_RADIUS = 0.125
#: The order of its Taylor series, which is accurate to 2e-14 within that radius.
_TAYLOR_ORDER = 8
#: Enough to bring any finite number below the radius.
_MAX_HALVINGS = 1100
#: Seconds over which a rate of growth is averaged.
_GROWTH_HORIZON = 1e6


@kernel
def row_times(A: Matrix, i: int, x: Vector) -> float:
    """Return (A x)_i."""
    total = 0.0
    for j in range(x.shape[0]):
        total += A[i, j] * x[j]
    return total


@kernel
def times(A: Matrix, x: Vector, out: Vector) -> None:
    """Set out = A x."""
    for i in range(out.shape[0]):
        out[i] = row_times(A, i, x)


@kernel
def product(A: Matrix, B: Matrix, out: Matrix) -> None:
    """Set out = A B. It adds four rows of B at once, since each loop takes a while to set up."""
    last = A.shape[1] - 1
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = 0.0
        for k in range(0, last + 1, 4):
            k1, k2, k3 = min(k + 1, last), min(k + 2, last), min(k + 3, last)
            a, b = A[i, k], A[i, k1] if k1 > k else 0.0
            c, d = A[i, k2] if k2 > k1 else 0.0, A[i, k3] if k3 > k2 else 0.0
            for j in range(out.shape[1]):
                out[i, j] += a * B[k, j] + b * B[k1, j] + c * B[k2, j] + d * B[k3, j]


@kernel
def assign(A: Matrix, out: Matrix) -> None:
    """Set out[:rows] = A, which has that many rows."""
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            out[i, j] = A[i, j]


@kernel
def largest(A: Matrix) -> float:
    """Return max |A_ij|."""
    size = 0.0
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            size = max(size, abs(A[i, j]))
    return size


@kernel
def expm(A: Matrix, out: Matrix, spare: Matrix, h: float) -> None:
    """Set out = exp(A h), by a Taylor series with scaling and squaring."""
    m, halvings = A.shape[0], 0
    norm = m * largest(A) * abs(h)
    for i in range(m):
        for j in range(m):
            out[i, j] = 1.0 if i == j else 0.0
    while norm > _TAYLOR_RADIUS and halvings < _MAX_HALVINGS:
        norm, h, halvings = norm / 2, h / 2, halvings + 1
    for power in range(_TAYLOR_ORDER, 0, -1):
        product(A, out, spare)
        for i in range(m):
            for j in range(m):
                out[i, j] = spare[i, j] * (h / power)
            out[i, i] += 1.0
    for _ in range(halvings):
        product(out, out, spare)
        assign(spare, out)


@kernel
def expm_times(A: Matrix, x: Vector, flow: Matrix, spare: Matrix, h: float) -> None:
    """Set x = exp(A h) x. Over a short time it sums the series for x alone, which is faster."""
    m = x.shape[0]
    if m * largest(A) * abs(h) > _TAYLOR_RADIUS:
        expm(A, flow, spare, h)
        for i in range(m):
            spare[0, i] = row_times(flow, i, x)
        for i in range(m):
            x[i] = spare[0, i]
        return
    for i in range(m):
        flow[0, i] = x[i]
    for power in range(_TAYLOR_ORDER, 0, -1):
        factor = h / power
        for i in range(m):
            spare[0, i] = row_times(A, i, x)
        for i in range(m):
            x[i] = flow[0, i] + factor * spare[0, i]


@kernel
def growth_rate(A: Matrix, flow: Matrix, spare: Matrix) -> float:
    """Return the largest real part of A's eigenvalues, to about 1e-5, as log ‖exp(A t)‖ / t."""
    t, rate = 1 / max(largest(A) * A.shape[0], 1.0), 0.0
    expm(A, flow, spare, t)
    while t < _GROWTH_HORIZON:
        product(flow, flow, spare)
        t, size = 2 * t, largest(spare)
        if not size > 0:
            break
        rate += math.log(size) / t
        for i in range(A.shape[0]):
            for j in range(A.shape[0]):
                flow[i, j] = spare[i, j] / size
    return rate


@kernel
def factorise(A: Matrix) -> None:
    """Replace a positive definite A by L D Lᵀ: L below the diagonal, and D Lᵀ on and above it.

    It reads only the lower triangle.
    """
    size = A.shape[0]
    for k in range(size):
        for i in range(k + 1, size):
            A[k, i] = A[i, k]
            A[i, k] = factor = A[k, i] / A[k, k]
            for j in range(k + 1, i + 1):
                A[i, j] -= factor * A[k, j]


@kernel
def solve(factors: Matrix, x: Vector) -> None:
    """Replace x by A⁻¹ x, given what `factorise` made of A."""
    size = x.shape[0]
    for k in range(size):
        x[k] = known = x[k] / factors[k, k]
        for i in range(k + 1, size):
            x[i] -= factors[k, i] * known
    for k in range(size - 1, 0, -1):
        known = x[k]
        for i in range(k):
            x[i] -= factors[k, i] * known


@kernel
def eliminate(A: Matrix, x: Vector) -> None:
    """Replace x by A⁻¹ x, or by 0 if A is singular. Gaussian elimination overwrites A."""
    size = x.shape[0]
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(A[i, k]) > abs(A[pivot, k]):
                pivot = i
        if A[pivot, k] == 0:
            for i in range(size):
                x[i] = 0.0
            return
        x[k], x[pivot] = x[pivot], x[k]
        for j in range(k, size):
            A[k, j], A[pivot, j] = A[pivot, j], A[k, j]
        for i in range(k + 1, size):
            factor = A[i, k] / A[k, k]
            x[i] -= factor * x[k]
            for j in range(k + 1, size):
                A[i, j] -= factor * A[k, j]
    for k in range(size - 1, -1, -1):
        x[k] /= A[k, k]
        for i in range(k):
            x[i] -= A[i, k] * x[k]
