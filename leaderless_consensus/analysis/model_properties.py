"""Test a user's model for the properties that the paper assumes in its section II.

The tests run only where the agent starts, and along its predicted motion. Elsewhere a correct model
may be singular, as every set of three attitude coordinates is.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from leaderless_consensus.analysis.graph import Graph
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.errors import ScenarioError
from leaderless_consensus.models.model import Model
from leaderless_consensus.models.strict_model import StrictModel, pose_text
from leaderless_consensus.scenario.build import build_model, build_output
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.scenario.user_classes import has_own_model
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import listing

#: The number of states beside the motion at which a model is tested.
_BESIDE = 6
#: Two terms differ if they do so by this share of their size. Single precision passes.
_TOLERANCE = 1e-3
#: A share of a term's size that may be rounding.
_ROUNDING = 1e-6


def broken_properties(scenario: Scenario) -> Iterator[str]:
    """Yield a sentence for each class and property that fails, with the agents that have it."""
    names, blocks = list(scenario.agents), list(scenario.agents.values())
    if not (own := [i for i, block in enumerate(blocks) if has_own_model(block)]):
        return
    prediction = Prediction(scenario, Graph(scenario.neighbours))
    first = np.array([[blocks[i]["eta0"] for i in own]], dtype=float)
    explodes = np.linalg.eigvals(prediction.model).real.max() > _ROUNDING  # `check` says so later
    etas = first if explodes else prediction.timeline(own, np.zeros(1))[1]
    found: dict[tuple[str, str], tuple[list[str], str]] = {}
    for i, path in zip(own, etas.swapaxes(0, 1), strict=True):
        output = build_output(scenario, names[i])
        if broken := _first_broken(blocks[i], output.map_path(path[None])[0]):
            key = blocks[i]["model"]["class"], broken[0]
            found.setdefault(key, ([], broken[1]))[0].append(names[i])
    for (kind, what), (agents, detail) in found.items():
        yield f"{listing(agents)}: in the model {kind}, {what}{detail}"


def _first_broken(block: Block, path: Array) -> tuple[str, str] | None:
    """Return the most basic property that fails, and the rest of its message."""
    model = StrictModel(build_model(block["model"]), ScenarioError)
    source = "plant.parameters" if "plant" in block else "the estimate"
    theta = np.array(block["plant"]["parameters"] if "plant" in block else model.estimate, float)
    try:
        with np.errstate(all="ignore"):
            states = [_State(model, theta, *state) for state in _states(block, path)]
            for what, holds, remedy in _PROPERTIES:
                if holds is _State.definite_inertia and not (theta.any() or "plant" in block):
                    break  # an arm that takes positions needs no estimate
                if failed := next((state for state in states if not holds(state)), None):
                    return what, f" at {pose_text(failed.q)}. {remedy.format(source)}"
    except ScenarioError as error:
        return "the regressor fails", f": {error}"
    return None


def _states(block: Block, path: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield q, the size of each joint's range up to 1, and four random rows for its rates."""
    rest = block.get("output", {}).get("offset", [0] * (n := path.shape[1]))
    extremes = np.unique(np.r_[0, path.argmin(0), path.argmax(0)])
    visited = np.vstack((block.get("plant", {}).get("q0", rest), path[extremes]))
    size = np.minimum(np.abs(visited).max(0), 1)
    size[size < _ROUNDING * size.max()] = size.max()
    size[size == 0] = 1
    rng = np.random.default_rng(0)
    # A model's terms often vanish at round poses, so further states lie a little beside the path.
    beside = path[rng.integers(len(path), size=_BESIDE)]
    for q in (*visited, *(beside + 0.05 * size * rng.uniform(-1, 1, beside.shape))):
        yield q, size, rng.uniform(-1, 1, (4, n))


class _State:
    """The model at one q and q̇. Each public method tells whether one property holds there."""

    def __init__(self, model: Model, theta: Array, q: Array, size: Array, random: Array) -> None:
        self._model, self._theta, self.q, self._size = model, theta, q, size
        self._qd, self._qd_r, self._qdd_r, self._s = random
        self._L = self._inertia_regressor(q)
        self._M = self._L @ theta
        # Dividing by this gives a light joint the same weight as a heavy one.
        self._scale = np.sqrt(np.abs(np.outer(self._M.diagonal(), self._M.diagonal())))

    def linear_in_acceleration(self) -> bool:
        moved, still = (self._Y(self._qd, self._qd_r, k * self._qdd_r) for k in (3, 0))
        return bool(_equal(moved - still, 3 * self._qdd_r @ self._L, still).all())

    def inverse_regressor_agrees(self) -> bool:
        W = self._model.inverse_regressor(self.q, self._qd, self._qdd_r)
        return bool(_equal(W, self._Y(self._qd, self._qd, self._qdd_r), W).all())

    def definite_inertia(self) -> bool:
        if not (self._M.diagonal() > 0).all():
            return False
        return bool(np.linalg.eigvalsh((self._M + self._M.T) / self._scale)[0] > 1e-12)

    def symmetric_inertia(self) -> bool:
        return bool((np.abs(self._M - self._M.T) <= _TOLERANCE / 10 * self._scale).all())

    def linear_in_velocity(self) -> bool:
        """Damping on q̇_r need not be linear, as long as it takes energy away."""
        moved, still = self._even(3 * self._qd_r), self._even(0 * self._qd_r)
        linear = _equal(moved - still, 3 * self._qd_r @ self._coriolis_regressor, still)
        return bool(linear.all() or (linear[self._inertial].all() and self.dissipative()))

    def skew_symmetric(self) -> bool:
        """C is in the parameters of M, unless it has some of its own. So either may pass."""
        rate, regressor = self._inertia_rate, self._coriolis_regressor
        for theta in (self._theta * self._inertial, self._theta):
            C = regressor @ theta
            error, terms = (rate - C - C.T) / self._scale, (rate / self._scale, C / self._scale)
            if np.abs(error).max() <= _TOLERANCE * (np.abs(terms).max() + 0.1):
                return True
        return False

    def dissipative(self) -> bool:
        """Test sᵀ (Y(q̇_r = q̇) − Y(q̇_r = q̇ − s)) Θ ≥ ½ sᵀ Ṁ s, which the paper's proof uses."""
        rate, rest = self._inertia_rate, np.zeros_like(self.q)
        for s in (self._s, *np.diag(self._s)):
            change = self._Y(self._qd, self._qd, rest) - self._Y(self._qd, self._qd - s, rest)
            power, size = s * (change @ self._theta), np.abs(s)
            terms = np.abs(power).sum() + size @ (np.abs(rate) + self._scale) @ size
            if power.sum() - s @ rate @ s / 2 < -2 * _TOLERANCE * terms:
                return False
        return True

    def _Y(self, qd: Array, qd_r: Array, qdd_r: Array) -> Array:
        return self._model.regressor(self.q, qd, qd_r, qdd_r)

    def _inertia_regressor(self, q: Array) -> Array:
        """Return L, (n, n, p), with L Θ = M(q)."""
        rest = np.zeros_like(q)
        Y = [self._model.regressor(q, rest, rest, qdd) for qdd in np.eye(len(q) + 1, len(q), -1)]
        return np.stack(Y[1:] - Y[0], 1)

    @cached_property
    def _inertia_rate(self) -> Array:
        """Return Ṁ, by central differences."""
        rate = np.zeros_like(self._M)
        for step, qd in zip(np.diag(1e-3 * self._size), self._qd, strict=True):
            change = self._inertia_regressor(self.q + step) - self._inertia_regressor(self.q - step)
            rate += change @ self._theta * qd / (2 * step.max())
        return rate

    @cached_property
    def _inertial(self) -> Array:
        """Return which parameters are in M, (p,)."""
        return np.abs(self._L).max((0, 1)) > 0

    def _even(self, qd_r: Array) -> Array:
        """Return the part of Y that keeps its sign if all velocities change theirs.

        That is so for C q̇_r + G, and not for linear or quadratic damping.
        """
        rest = np.zeros_like(qd_r)
        return (self._Y(self._qd, qd_r, rest) + self._Y(-self._qd, -qd_r, rest)) / 2

    @cached_property
    def _coriolis_regressor(self) -> Array:
        """Return the array (n, n, p) whose product with Θ is C(q, q̇)."""
        Y = [self._even(qd_r) for qd_r in np.eye(len(self.q) + 1, len(self.q), -1)]
        return np.stack(Y[1:] - Y[0], 1)


def _equal(a: Array, b: Array, subtracted: Array) -> Array:
    """Tell which columns of two regressors agree. `subtracted` has cost them some digits."""
    allowed = _TOLERANCE * np.maximum(np.abs(a), np.abs(b)) + _ROUNDING * np.abs(subtracted)
    return (np.abs(a - b) <= allowed.max(0) + 1e-12).all(0)


#: What fails, its test, and the remedy. Each test relies on those before it.
_PROPERTIES = (
    (
        "Y is not linear in q̈_r",
        _State.linear_in_acceleration,
        "qdd_r may appear only as M(q) qdd_r, with no velocity in M.",
    ),
    (
        "inverse_regressor differs from regressor",
        _State.inverse_regressor_agrees,
        "It must equal regressor(q, qd, qd, qdd).",
    ),
    (
        "Y is not linear in q̇_r",
        _State.linear_in_velocity,
        "Write the Coriolis terms as C(q, qd) qd_r, with the measured qd inside C.",
    ),
    (
        "the inertia matrix M is not positive definite",
        _State.definite_inertia,
        "Check {}, and the terms with qdd_r.",
    ),
    (
        "the inertia matrix M is not symmetric",
        _State.symmetric_inertia,
        "Check {}, and the terms with qdd_r. If the equations are in a body's frame, multiply them "
        "by the transpose of the Jacobian from q̇ to that frame.",
    ),
    (
        "Ṁ − 2C is not skew-symmetric",
        _State.skew_symmetric,
        "Check the terms C(q, qd) qd_r. Many C give the same C q̇; the one from the Christoffel "
        "symbols of M has this property.",
    ),
    (
        "the damping on q̇_r adds energy",
        _State.dissipative,
        "Check its sign in {}, or write it on qd in place of qd_r.",
    ),
)
