"""One agent: the observer, the tracking law and the safe state, joined into a control step."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from leaderless_consensus.arrays import Array, Member, Numbers, members, positive
from leaderless_consensus.control.actuator import Actuator
from leaderless_consensus.control.blend import Blend
from leaderless_consensus.control.compensator import frequencies
from leaderless_consensus.control.envelope import Envelope
from leaderless_consensus.control.event import Event
from leaderless_consensus.control.gains import feedback_gains
from leaderless_consensus.control.hold import Hold
from leaderless_consensus.control.membership import Membership
from leaderless_consensus.control.message import Message
from leaderless_consensus.control.observer import Observer
from leaderless_consensus.control.reference import OutputMap
from leaderless_consensus.control.settings import (
    Control,
    InternalModel,
    Limits,
    ObserverSettings,
    Output,
)
from leaderless_consensus.control.tracker import Tracker
from leaderless_consensus.control.watch import Fault, Watch
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.errors import SettingError
from leaderless_consensus.ticker import Ticker

#: How often a second the slow checks run.
_PATROL_RATE = 20.0
#: A position, velocity or torque beyond this is no measurement and no command.
_ABSURD = 1e9
#: After these faults, the last torques say nothing about the arm's weight.
_SUSPECT = ("tracking_error", "no_response", "velocity_limit", "law_failed")


class Agent:
    """The controller of one arm. Call `receive` with each neighbour's message, and `step` with
    each joint state.

    A fault latches, and the agent then holds its arm until `reset` and `activate`.

    Args:
        model: What is known of the arm.
        S0: The proposed group model, (m, m).
        eta0: The first observer state, (m,).
        rate: The nominal steps per second.
        neighbours: The weight of each in-neighbour, by name.
        active: If false, the agent is `idle` until `activate`.
        compensates_gravity: The robot adds the model's G(q) itself, so commands leave it out.

    Two-link agents with the same settings can step as one batch: give S0, eta0 and neighbours
    as lists, and every state gets a leading axis.

    Attributes:
        state: The last measured q and q̇, (2, n).
        target: The reference and its derivatives, as `group_motion` lists them, (4, n).
        faults: The latched fault of each member of the batch that has one.
        events: What happened since the caller last emptied this.
        idle: Whether it has never been activated. Its commands are then not to be sent.
    """

    def __init__(
        self,
        model: Model,
        *,
        S0: Numbers,
        eta0: Numbers,
        rate: float,
        neighbours: Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
        observer: ObserverSettings = ObserverSettings(),
        control: Control = Control(),
        internal_model: InternalModel = InternalModel(),
        limits: Limits = Limits(),
        output: Output = Output(),
        active: bool = True,
        compensates_gravity: bool = False,
    ) -> None:
        self.model, self._period = model, 1 / positive("rate", rate)
        self.events: deque[Event] = deque(maxlen=10_000)
        listed = neighbours if isinstance(neighbours, Sequence) else [neighbours or {}]
        self.observer = Observer(S0, eta0, max(map(len, listed)), observer)
        self.membership = Membership(self.observer, listed, observer, self.events)
        *batch, m = self.observer.eta.shape
        shape = (*batch, len(model.joints))
        self.output = OutputMap(output, shape[-1], m)
        self.envelope = Envelope(limits, model)
        gains = feedback_gains(control, model, self.output.offset, rate)
        self._new_tracker = partial(Tracker, model, control, internal_model, gains, rate, shape)
        self.tracker = self._new_tracker()
        self.actuator = Actuator(model, self.envelope, shape, rate, compensates_gravity)
        self.hold = Hold(model, self.actuator, self.envelope, gains, rate)
        self._watch = Watch(self.envelope, model.joints, shape)
        self._arm_patrol, self._group_patrol = Ticker(_PATROL_RATE), Ticker(_PATROL_RATE)
        self._shortest_blend = control.blend
        self._may_jump = bool(np.isinf(self.envelope.velocity).all())
        self._blend: Blend | None = None
        self.state, self.target = np.zeros((2, *shape)), np.zeros((4, *shape))
        self.peak_torque = np.zeros(shape)
        self.faults: dict[Member, Fault] = {}
        self.idle, self._starting, self._tracking = not active, active, False
        self._held = np.ones((*batch, 1), dtype=bool)
        self._t = self._seen = -math.inf

    @property
    def fault(self) -> Fault | None:
        """The latched fault, if there is one."""
        return next(iter(self.faults.values()), None)

    @property
    def following(self) -> bool:
        """Whether the arm follows the group, or is blending into its motion."""
        return self._tracking

    @property
    def parameters(self) -> Array:
        """The estimate of Θ, (p,)."""
        return self.tracker.law.parameters.copy()

    @property
    def frequencies(self) -> list[list[float]]:
        """Each joint's estimated frequencies in rad/s, for an agent on its own."""
        joints = zip(self.tracker.law.varrho, self.tracker.compensator.sinusoids, strict=True)
        return [frequencies(varrho[:count]) for varrho, count in joints]

    def receive(
        self, sender: str, message: Message, member: Member = (), *, now: float | None = None
    ) -> None:
        """Take in the message of the in-neighbour `sender`, at the time `now` or of the last step.

        One that is malformed, old or repeated is dropped and counted.
        """
        self.membership.receive(sender, message, member, now)

    def message(self, member: Member = ()) -> Message:
        """Return the message for the out-neighbours."""
        return self.membership.message(member)

    def step(self, t: float, q: Numbers, qd: Numbers) -> Array:
        """Return the command for the joint state (q, q̇) measured at the time `t`, in seconds.

        It is always finite and within the limits. If time has not advanced, it is the last one.
        """
        state = np.array((q, qd), dtype=float)
        if state.shape != self.state.shape:
            raise SettingError("q", f"expected shape {self.state.shape[1:]}, got {state.shape[1:]}")
        if not self._t < t < math.inf:
            return self.actuator.command
        first = self._seen == -math.inf
        h, self._t = self._period if first else t - self._t, t
        self._follow_group(t)
        if not _sane(state):
            return self._step_blind(h)
        self.state, self._seen, q = state, t, state[0]
        if first or self.idle:
            self.hold.assume(q)
        if self._starting and not self.membership.waiting:
            self._start(t, abruptly=first and self._may_jump)
        wanted = self._track(t, h) if self._tracking else self.actuator.applied
        if self.faults or not self._tracking:
            wanted = np.where(self._held, self.hold.torque(h, state, self._held), wanted)
        return self._send(wanted, q, h)

    def join(self, group_size: int) -> None:
        """Start on its own, and not at one instant with the others: wait for them, or adopt the
        motion of a group that already runs. The arm is held until then.
        """
        self._may_jump = False
        self.membership.join(group_size)

    def activate(self) -> bool:
        """Blend into the group's motion from the next step, unless a fault is latched."""
        if self.faults:
            return False
        if not (self._tracking or self._starting):
            self.tracker = self._new_tracker()
        self.idle, self._starting = False, not self._tracking
        return True

    def deactivate(self) -> None:
        """Stop the arm and hold it."""
        for member in members(~self._held[..., 0]):
            self.hold.engage(self.state[0], member)
        self._held[...], self._tracking, self._starting = True, False, False

    def take_over(self, command: Array | None) -> None:
        """Hold the arm where it is, going on from the last command of whoever had it."""
        self.deactivate()
        if self._seen > -math.inf:
            self.hold.assume(self.state[0], command)
            self.idle = False

    def stop(self, fault: Fault, member: Member = ()) -> None:
        """Latch a fault and hold the arm. An earlier fault stays."""
        if member in self.faults:
            return
        self.faults[member] = fault
        self.events.append(Event(self._t, member, "fault", str(fault)))
        if not self._held[member]:
            self.hold.engage(self.state[0], member, suspect=fault.kind in _SUSPECT)
        self._held[member] = True
        if self._held.all():
            self._tracking = self._starting = False

    def reset(self) -> None:
        """Clear the fault. The arm stays held, where it now stands, until `activate`."""
        if self.faults or not self._tracking:
            self.deactivate()
            self.hold.let_go_of_pose(self.state[0])
            self.events.extend(Event(self._t, member, "reset", "") for member in self.faults)
            self.faults.clear()

    def _follow_group(self, t: float) -> None:
        self.membership.advance(t)
        # Between two of the arm's patrols, so that no step bears both.
        if self._group_patrol.due(t + 0.5 / _PATROL_RATE):
            for member in self.membership.patrol():
                self.stop(Fault("unstable_group", "the group's model S makes η grow"), member)
        self.target = self.output.apply(self.observer.motion())

    def _start(self, t: float, *, abruptly: bool) -> None:
        q, qd = self.state
        self.hold.let_go_of_pose(q)
        self.hold.release()
        self._blend = None
        if abruptly:
            self.tracker.start(self.target, q, qd)
        else:
            self.tracker.start_from_rest(q, self.hold.balance(q))
            self._blend = Blend(t, q, self.target[0], self._shortest_blend, self.envelope.velocity)
        self._held[...], self._tracking, self._starting = False, True, False

    def _track(self, t: float, h: float) -> Array:
        state, actuator = self.state, self.actuator
        if self._blend is not None and t < self._blend.end:
            self.target = self._blend.apply(t, self.target)
        try:
            wanted = self.tracker.torque(h, self.target, state, actuator.applied, actuator.free)
        except np.linalg.LinAlgError:
            wanted = np.full_like(state[0], np.nan)
        found = self._watch.violations(state[0], state[1], self.target[0])
        if not _sane(wanted):
            failed = Fault("law_failed", "the control law gave no usable torque")
            found += [(m, failed) for m in members(~(np.abs(wanted).max(-1) < _ABSURD))]
        if self._arm_patrol.due(t):
            self.hold.learn(t, state, ~self._held)
            found += self._watch.stuck(t, state[0], self.target[0], actuator.command)
        for member, fault in found:
            self.stop(fault, member)
        return wanted

    def _step_blind(self, h: float) -> Array:
        if self.idle:
            return self.actuator.command
        for member in np.ndindex(*self._held.shape[:-1]):
            self.stop(Fault("bad_state", "a position or velocity is not a usable number"), member)
        if self._seen == -math.inf:
            return self.actuator.command
        return self._send(*self.hold.blind(h, self.state, self._t - self._seen), h)

    def _send(self, wanted: Array, q: Array, h: float) -> Array:
        command = self.actuator.send(wanted, q, h)
        if not self.idle:
            np.maximum(self.peak_torque, np.abs(command), out=self.peak_torque)
        return command


def _sane(values: Array) -> bool:
    """Tell in one operation whether all values are finite and of a believable size."""
    return bool(np.vdot(values, values) < _ABSURD**2)
