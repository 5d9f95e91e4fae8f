"""The rotors, springs and friction between an arm's commands and its links."""

from __future__ import annotations

import math

import numpy as np

from leaderless_consensus.kernels.algebra import factorise, solve
from leaderless_consensus.kernels.kernel import Matrix, Vector, bind, kernel
from leaderless_consensus.utils.arrays import Array, bounds
from leaderless_consensus.utils.block import Block

#: The longest substep, in seconds.
_SUBSTEP = 0.00025
#: Friction falls from its static to its Coulomb value over about this many rad/s.
_STRIBECK_SPEED = 0.01
#: The friction solver stops once no motor's velocity changes by this much, in rad/s.
_TOLERANCE = 1e-11
#: It also stops after this many iterations.
_MAX_ITERATIONS = 200


class DriveTrain:
    """Motors at θ, with the rotor inertia R, that turn links at q:

        M q̈ = force + τ_j,   R θ̈ = τ − τ_j − friction,   τ_j = k (θ − q) + c (θ̇ − q̇).

    A rigid joint has θ = q. The springs follow the trapezoidal rule, which is stable on the
    lightest link and adds no damping. Dry friction is the impulse that would stop the motor,
    clamped to what friction can give, so a joint sticks exactly.

    Args:
        plant: A `plant` block.
        friction: The viscous and Coulomb friction where that block has none, (2, n).

    Attributes:
        motors: θ and θ̇, (2, n).
        links: q and q̇, (2, n).
        midpoint: The links' predicted state in the middle of the next step, (2, n).
        inertia: M, (n, n), which the caller sets for that state, as it does `force` and `torque`.
        transmitted: τ_j, (n,).
        viscous: The motors' viscous friction, (n,), which the caller may raise in place.
    """

    def __init__(self, plant: Block, friction: Array) -> None:
        n, given, spring = len(plant["q0"]), plant.get("friction", {}), plant.get("elasticity", {})
        rotor, damping, viscous, coulomb, static, load = (
            np.full(n, value, dtype=float)
            for value in (
                plant.get("armature", 0),
                spring.get("damping", 0),
                given.get("viscous", friction[0]),
                given.get("coulomb", friction[1]),
                given.get("static", 0),
                given.get("load", 0),
            )
        )
        self.stiffness = bounds("plant.elasticity.stiffness", spring.get("stiffness"), n)
        self.motors = np.array((plant["q0"], plant["qd0"]), dtype=float)
        self.links, self.midpoint = self.motors.copy(), self.motors.copy()
        self.inertia = np.zeros((n, n))
        self.force, self.torque, self.transmitted, change, grip = np.zeros((5, n))
        settings = np.array((rotor, self.stiffness, damping, viscous))
        dry = np.array((coulomb, np.maximum(static - coulomb, 0), load))
        self.viscous = settings[3]
        weights, (factors, inverse, mobility) = np.zeros((3, n)), np.zeros((3, n, n))
        self.predict = bind(_predict_links, self.links, change, self.midpoint)
        self._prepare = bind(
            _prepare_drive, settings, self.inertia, weights, factors, inverse, mobility, np.zeros(n)
        )
        known = settings, dry, weights, inverse, mobility, self.force, self.torque
        state = self.motors, self.links, self.transmitted, grip, change
        self._drive = bind(_drive, *known, *state, *np.zeros((5, n)))

    def advance(self, h: float) -> None:
        """Move by `h` seconds, with `inertia`, `force` and `torque` constant."""
        count = math.ceil(h / _SUBSTEP - 1e-6)
        self._prepare(h / count)
        self._drive(h / count, count)


@kernel
def _predict_links(links: Matrix, change: Vector, midpoint: Matrix, h: float) -> None:
    """Set midpoint = (q + h q̇ / 2, q̇ + Δq̇ / 2), where `change` is the last step's Δq̇."""
    for i in range(change.shape[0]):
        midpoint[0, i] = links[0, i] + h / 2 * links[1, i]
        midpoint[1, i] = links[1, i] + change[i] / 2


@kernel
def _prepare_drive(
    settings: Matrix,
    M: Matrix,
    weights: Matrix,
    factors: Matrix,
    inverse: Matrix,
    mobility: Matrix,
    column: Vector,
    h: float,
) -> None:
    """Eliminate the motors from a substep of `h` seconds.

    A spring passes the impulse J + b (Δθ̇ − Δq̇), with b = k h²/4 + c h/2. Let R' be R plus h times
    the viscous friction, γ = 1/(R' + b) and σ = b γ; these are the rows of `weights`. With the
    impulse g on the motors, and A = M + σ R',

        A Δq̇ = h·force + (1 − σ) J + σ g,   Δθ̇ = γ (g − J) + σ Δq̇.

    `inverse` is A⁻¹, and `mobility` is ∂Δθ̇/∂g = γ + σ A⁻¹ σ. R', b, γ and σ are diagonal.
    """
    n = M.shape[0]
    for i in range(n):
        rotor = settings[0, i] + h * settings[3, i]
        b = h * (h * settings[1, i] / 4 + settings[2, i] / 2)
        weights[0, i], weights[1, i] = rotor, 1 / (rotor + b)
        weights[2, i] = 1 - rotor * weights[1, i]
        for j in range(n):
            factors[i, j] = M[i, j]
        factors[i, i] += weights[2, i] * rotor
    factorise(factors)
    for i in range(n):
        for j in range(n):
            column[j] = 1.0 if i == j else 0.0
        solve(factors, column)
        for j in range(n):
            inverse[i, j] = column[j]
            mobility[i, j] = weights[2, i] * column[j] * weights[2, j]
        mobility[i, i] += weights[1, i]


@kernel
def _drive(
    settings: Matrix,
    dry: Matrix,
    weights: Matrix,
    inverse: Matrix,
    mobility: Matrix,
    force: Vector,
    torque: Vector,
    motors: Matrix,
    links: Matrix,
    transmitted: Vector,
    grip: Vector,
    change: Vector,
    net: Vector,
    total: Vector,
    breakaway: Vector,
    speed: Vector,
    step: Vector,
    h: float,
    count: int,
) -> None:
    """Take `count` substeps, each of which solves

        M Δq̇ = h (force + τ_j),   R' Δθ̇ = h (τ − F_v θ̇ − τ_j) + grip,
        τ_j = k (θ − q + h s / 2) + c s,   s = θ̇ − q̇ + (Δθ̇ − Δq̇) / 2,

    and moves θ and q by h times their mean velocities. `grip` is the impulse of dry friction. It
    stops a motor if that takes no more than h (F_c + F_s exp(−θ̇²/v²) + F_l |last τ_j|), and else
    opposes it with that much. The rows of `dry` are F_c, F_s and F_l, and `net` is g − J.
    """
    n = force.shape[0]
    for i in range(n):
        change[i] = 0.0
    for _ in range(count):
        for i in range(n):
            w, spring = motors[1, i], 0.0
            if weights[1, i] > 0:
                slip = w - links[1, i]
                twist = motors[0, i] - links[0, i] + h / 2 * slip
                spring = h * (settings[1, i] * twist + settings[2, i] * slip)
            breakaway[i] = dry[0, i] + dry[2, i] * abs(transmitted[i])
            if abs(w) < 6 * _STRIBECK_SPEED:
                breakaway[i] += dry[1, i] * math.exp(-w * w / (_STRIBECK_SPEED * _STRIBECK_SPEED))
            net[i] = h * (torque[i] - settings[3, i] * w) + grip[i] - spring
            total[i] = h * force[i] + spring + weights[2, i] * net[i]
        for i in range(n):
            gained = 0.0
            for j in range(n):
                gained += inverse[i, j] * total[j]
            step[i] = gained
            speed[i] = motors[1, i] + weights[1, i] * net[i] + weights[2, i] * gained
        # Projected Gauss-Seidel, from the last substep's impulses.
        for _iteration in range(_MAX_ITERATIONS):
            worst = 0.0
            for i in range(n):
                wanted = grip[i] - speed[i] / mobility[i, i]
                extra = min(max(wanted, -h * breakaway[i]), h * breakaway[i]) - grip[i]
                if extra != 0:
                    grip[i] += extra
                    total[i] += weights[2, i] * extra
                    worst = max(worst, abs(extra) * mobility[i, i])
                    for j in range(n):
                        speed[j] += mobility[i, j] * extra
                        step[j] += inverse[i, j] * weights[2, i] * extra
            if worst < _TOLERANCE:
                break
        for i in range(n):
            transmitted[i] = (total[i] - weights[2, i] * weights[0, i] * step[i]) / h - force[i]
            motors[0, i] += h * (motors[1, i] + speed[i]) / 2
            links[0, i] += h * (links[1, i] + step[i] / 2)
            motors[1, i] = speed[i]
            links[1, i] += step[i]
            change[i] += step[i]
