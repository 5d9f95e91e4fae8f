"""The dynamic compensator, or internal model: a stable filter of each joint's τ and regressor."""

from __future__ import annotations

from typing import Any

import numpy as np

from leaderless_consensus.control.gains import filter_pole
from leaderless_consensus.control.settings import InternalModel
from leaderless_consensus.errors import SettingError
from leaderless_consensus.kernels.algebra import assign, expm, product
from leaderless_consensus.kernels.kernel import Matrix, bind, kernel
from leaderless_consensus.utils.arrays import Array, per_joint, shaped

#: Steps that differ by no more than this many seconds differ only in the rounding of their stamps.
_SAME_STEP = 2e-9
#: The default filter's poles add up to this many times `max_frequency`, if there are three or more.
_POLE_SUM = 1.8
#: Frequencies are sought up to this many rad/s, or three times the filter's if that is more.
_LEAST_SEARCH_LIMIT = 10.0
#: They are also sought up to this many times `max_frequency`, so that it is not itself the edge.
_SEARCH_MARGIN = 1.25


class Compensator:
    """The compensator of the paper's section III-B, with the auxiliary system of section IV.

        ξ̇ = M ξ + N τ
        Ż = M Z + N W

    The second is the paper's ζ̇ = M ζ + P, written for Z = ζ + N L(q, s). It then needs only the
    regressor W of the inverse dynamics. Both step as one `state`, [Z | ξ] of (..., n, r, p + 1).

    A joint's disturbance of k sinusoids obeys a(s) d = 0, where s is the Laplace variable and
    a(s) = s^r + ϱ_1 s^(r−2) + ... + ϱ_k s^(r−2k). With M in companion form, the paper's A is the
    row of the filter's coefficients, and E_i picks the state that multiplies ϱ_i. Joints of lower
    order are padded with states that stay zero.

    Attributes:
        sinusoids: k for each joint, (n,).
        M: Each joint's Hurwitz matrix, (n, r, r). It is not the inertia.
        N: Each joint's input vector, (n, r, 1).
        readout: The rows A, E_1, ..., E_k of each joint, (n, 1 + k, r).
        bandwidth: The geometric mean of each filter's poles in rad/s, (n,).
        max_frequency: The highest frequency that is expected, in rad/s; 0 if none is given.
        search_limit: The highest frequency that the composite law seeks, in rad/s, (n,).
        inputs: The [W | τ] of the last step, (..., n, p + 1).
        outputs: A [Z | ξ] and each E_i [Z | ξ], (..., n, 1 + k, p + 1).
    """

    def __init__(
        self, settings: InternalModel, shape: tuple[int, ...], parameters: int, pole: float
    ) -> None:
        n = shape[-1]
        self.sinusoids = _counts("internal_model.sinusoids", settings.sinusoids, n)
        orders = 2 * self.sinusoids + _counts("internal_model.bias", settings.bias, n)
        r = max(orders.max(), 1)
        self.M, self.N = np.zeros((n, r, r)), np.zeros((n, r, 1))
        self.readout = np.zeros((n, 1 + self.sinusoids.max(), r))
        self.max_frequency = settings.max_frequency or 0.0
        self.bandwidth = np.maximum(pole, _POLE_SUM * self.max_frequency / orders.clip(3))
        filters = _filter_per_joint(settings, n)
        for joint, (order, given) in enumerate(zip(orders, filters, strict=True)):
            if order:
                row = _hurwitz_coefficients(given, order, float(self.bandwidth[joint]))
                self.M[joint, :order, :order] = np.eye(order, k=1)
                self.M[joint, order - 1, :order] = -row
                self.bandwidth[joint] = row[0] ** (1 / order)
                self.N[joint, order - 1] = 1
                self.readout[joint, 0, :order] = row
            for i in range(1, self.sinusoids[joint] + 1):
                self.readout[joint, i, order - 2 * i] = 1
        wanted = _SEARCH_MARGIN * self.max_frequency
        self.search_limit = np.maximum(max(_LEAST_SEARCH_LIMIT, wanted), 3 * self.bandwidth)
        # The input is stored as one more row of the state, so that a step is a single product.
        self._augmented = np.zeros((*shape, r + 1, parameters + 1))
        self.state, self.inputs = self._augmented[..., :r, :], self._augmented[..., r, :]
        self._W, self._tau = self.inputs[..., :-1], self.inputs[..., -1]
        self.outputs = np.zeros((*shape, self.readout.shape[1], parameters + 1))
        generator, transition, spare = np.zeros((3, n, r + 1, r + 1))
        generator[:, :r] = np.concatenate((self.M, self.N), -1)
        self._discretise = bind(expm, generator, transition, spare[0])
        new_state = np.zeros((r, parameters + 1))
        self._filter = bind(
            _step_filter, transition, self._augmented, new_state, inputs=(self._W, self._tau)
        )
        self.update_outputs = bind(product, self.readout, self.state, self.outputs)
        self._h = -1.0

    def start(self, L: Array) -> None:
        """Set Z = N L and ξ = 0, which is the paper's ζ(0) = 0."""
        self.state[..., :-1] = self.N * L[..., None, :]
        self.state[..., -1] = 0
        self.update_outputs()

    def set_steady_state(self, W: Array, tau: Array) -> None:
        """Set the state that a constant W and τ would lead to."""
        self._W[...], self._tau[...] = W, tau
        constant = self.readout[:, 0, :1]
        self.state[...] = 0
        np.divide(self.inputs, constant, out=self.state[..., 0, :], where=constant > 0)
        self.update_outputs()

    def advance(self, h: float, W: Array, tau: Array) -> None:
        """Step by `h` seconds, exactly for W (..., n, p) and τ (..., n) held constant."""
        if abs(h - self._h) > _SAME_STEP:
            self._discretise(h)
            self._h = h
        self._filter(W, tau)
        self.update_outputs()

    def derivative(self, W: Array, tau: Array) -> Array:
        """Return the rate of the state, for integration in continuous time."""
        self._W[...], self._tau[...] = W, tau
        return self.M @ self.state + self.N * self.inputs[..., None, :]


@kernel
def _step_filter(transition: Matrix, augmented: Matrix, new_state: Matrix) -> None:
    """Set the first rows of `augmented`, the state, to transition · augmented."""
    product(transition, augmented, new_state)
    assign(new_state, augmented)


def search_limit(settings: InternalModel, joints: int, rate: float) -> Array:
    """Return the highest frequency that the composite law seeks on each joint, in rad/s, (n,)."""
    return Compensator(settings, (joints,), 0, filter_pole(rate)).search_limit


def frequencies(varrho: Array) -> list[float]:
    """Return one joint's frequencies in rad/s, ascending, from its coefficients ϱ, (k,).

    The roots of x^k + ϱ_1 x^(k−1) + ... are −σ². A root that is no oscillation reads as 0.
    """
    if not np.isfinite(varrho).all():
        return [float("nan")] * len(varrho)
    squares = varrho if len(varrho) == 1 else -np.roots([1, *varrho]).real  # which is slow
    return sorted(np.sqrt(np.maximum(squares, 0)).tolist())


def coefficients(frequencies: Array) -> Array:
    """Return one joint's coefficients ϱ, (k,), from its frequencies in rad/s."""
    return np.atleast_1d(np.poly(-(frequencies**2)))[1:]


def _counts(key: str, value: Any, joints: int) -> Array:
    counts = per_joint(key, value, joints)
    if (counts < 0).any() or (counts % 1).any():
        raise SettingError(key, f"expected whole numbers from 0 up, got {value}")
    return counts.astype(int)


def _filter_per_joint(settings: InternalModel, joints: int) -> list[Any]:
    given = settings.filter
    if given is None or all(np.isscalar(item) for item in given):
        return [given] * joints
    if any(np.isscalar(item) for item in given):
        raise SettingError("internal_model.filter", "expected numbers, or a list for each joint")
    if len(given) != joints:
        raise SettingError("internal_model.filter", f"expected {joints} rows, got {len(given)}")
    return list(given)


def _hurwitz_coefficients(given: Any, order: int, pole: float) -> Array:
    key = "internal_model.filter"
    if given is None:
        return np.poly([-pole] * order)[:0:-1]
    if len(given) != order:
        raise SettingError(
            key,
            f"expected 2·sinusoids + bias = {order} coefficients, got {len(given)}; "
            "leave it out, or set it to null, for the default",
        )
    row = shaped(key, given, (order,))
    roots = np.roots([1, *row[::-1]])
    if roots.real.max() > -1e-9:
        worst = roots[roots.real.argmax()]
        raise SettingError(key, f"is not Hurwitz: it has the root {worst:.3g}")
    return row
