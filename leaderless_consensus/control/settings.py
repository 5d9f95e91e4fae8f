"""An agent's settings. Each class is the block of the same name in a scenario file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from leaderless_consensus.utils.arrays import Numbers


@dataclass(frozen=True, kw_only=True)
class ObserverSettings:
    """The distributed observer of the paper's section III-A, by which the agents agree.

        Ṡ_i = μ₁ Σ_j a_ij (S_j − S_i)
        η̇_i = S_i η_i + μ₂ Σ_j a_ij (η_j − η_i)

    Attributes:
        mu1: μ₁, in 1/s. Raising it makes S agree sooner.
        mu2: μ₂, in 1/s. Raising it makes η agree sooner, and the start more abrupt.
        timeout: Seconds after which a silent neighbour is dropped, and a message is too old.
        start_timeout: Seconds for which an agent waits for those upstream, after `Agent.join`.
    """

    mu1: float = 2.0
    mu2: float = 2.0
    timeout: float = 1.0
    start_timeout: float = 30.0


@dataclass(frozen=True, kw_only=True)
class Control:
    """The control law and its gains, in the symbols of the paper's section IV.

    The torque is τ = −K s + feedforward, with the sliding variable s = q̇ − q̇_r and the reference
    velocity q̇_r = S η − α (q − η). A gain left at None is derived from the model and the rate.
    If the model has no estimate either, **the agent first measures the inertia by torque pulses**,
    for about 0.2 s.

    Attributes:
        K: The damping on s, in N·m·s/rad: one number, a diagonal (n,), or a positive definite
            (n, n). Raising it shrinks the error, until the control rate is too low for it.
        alpha: α, the rate at which the error q − q_d decays once s = 0, in 1/s. Raising it stiffens
            the arm, whose stiffness is K α.
        Lambda: Λ in dω̂/dt = Λ⁻¹ ρᵀ s, for the gradient law only: one number, a diagonal or a
            matrix. Its size is p + l p + l, for p parameters and l sinusoids over all joints.
            Raising it slows the adaptation.
        adaptation: The law. "gradient" is the paper's, "composite" also learns from the error in
            the predicted torque, and "none" keeps the first estimate of Θ. A subclass of
            `ControlLaw` is a law of your own; K and α then serve only the hold.
        args: The keyword arguments of a `ControlLaw`'s constructor.
        blend: The shortest time, in seconds, in which the arm moves from where it stands into the
            agreed motion. A long way takes longer.
        warm_start: An agent's entry in the summary of an earlier run. Its "parameters", (p,), and
            its "frequencies", a list in rad/s for each joint, become the first estimates.
        interface: What the arm takes: "effort" for torques, or "position". With "position" the
            arm's own servo does the tracking, and only `blend` of the other fields is used.
        probe: With no K and no estimate, whether to measure the inertia. If false, K is the
            paper's 40, or rate/5 if that is less. That suits inertias near 1 kg·m² only.
        stiction_compensation: Whether the composite law adds a torque that frees a slow joint from
            static friction. With None, it does so on a closed path, where joints creep for long.
    """

    K: Numbers = None
    alpha: float | None = None
    Lambda: Numbers = None
    adaptation: str | type = "composite"
    args: Mapping[str, Any] | None = None
    blend: float = 2.0
    warm_start: Mapping[str, Numbers] | None = None
    interface: str = "effort"
    probe: bool = True
    stiction_compensation: bool | None = None


@dataclass(frozen=True, kw_only=True)
class InternalModel:
    """The form of the disturbance that the compensator cancels (the paper's section III-B).

    On each joint it is d = ψ₀ + Σ_k ψ_k sin(σ_k t + φ_k), with unknown amplitudes, frequencies and
    phases. Every field is one value for all joints, or a list with one for each.

    Attributes:
        sinusoids: The number of sinusoids. Each adds one frequency to learn.
        bias: Whether there is also the constant ψ₀.
        filter: The characteristic polynomial of the compensator's matrix M, which must be Hurwitz.
            Give its r = 2·sinusoids + bias coefficients, constant first and without the leading 1:
            (3, 2) is s² + 2s + 3. The default is (s + 3)^r, with slower poles below 180 Hz.
        max_frequency: The highest frequency of any σ_k, in rad/s: one number for all joints. The
            default filter and gains are placed for it. Without it, they suit a few rad/s, and
            frequencies are sought up to 10 rad/s.
    """

    sinusoids: int | Sequence[int] = 1
    bias: bool | Sequence[bool] = True
    filter: Numbers = None
    max_frequency: float | None = None


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits of an arm's joints. Each is one number for all joints, or a list of n.

    A field left at None takes the model's limit, if it has one. None within a list means that this
    joint has no limit. Commands are clipped to `torque` and `torque_rate`. Passing any other limit
    is a fault, after which the arm is held. A prismatic joint has N and m for N·m and rad.

    Attributes:
        torque: The largest |τ|, in N·m.
        torque_rate: The largest |dτ/dt|, in N·m/s.
        velocity: The largest |q̇|, in rad/s.
        lower: The lowest position, in rad. It counts as reached 0.1 s early, for room to brake.
        upper: The highest position, in rad, with the same room to brake.
        tracking_error: The largest distance |q − q_d| of a joint from its reference, in rad.
    """

    torque: Numbers = None
    torque_rate: Numbers = None
    velocity: Numbers = None
    lower: Numbers = None
    upper: Numbers = None
    tracking_error: Numbers = None


@dataclass(frozen=True, kw_only=True)
class Output:
    """The output map, which gives an arm its reference q_d = offset + matrix · η.

    It lets arms with different numbers of joints n share an observer state η of size m. The default
    is the paper's q_d = η.

    Attributes:
        offset: The rest pose, (n,), in rad. The default is zero.
        matrix: (n, m), in rad for each unit of η. The default is the identity, which needs n = m.
            With a tool it is (3, m), in metres along the world's x, y and z.
        tool: The name of a link of a `Urdf`, to follow the motion in Cartesian space. Its origin
            then follows (its position at `offset`) + matrix · η. It keeps its orientation, unless
            fewer than six joints move it.
        path: A closed path, in place of `matrix`. One period of η is one lap. Its "points" are
            joint positions, (k, n), or with a tool metres in the world, (k, 3). It may also have
            "times", (k,), a "corner" and an "rpy", as in a scenario file. With a tool, `offset` is
            the posture from which the search for the first point starts.
    """

    offset: Numbers = None
    matrix: Numbers = None
    tool: str | None = None
    path: Mapping[str, Any] | None = None
