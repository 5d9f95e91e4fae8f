"""One agent: the observer, the tracking law and the safe state, joined into a control step."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from leaderless_consensus.agreement.membership import Membership
from leaderless_consensus.agreement.message import Message
from leaderless_consensus.agreement.observer import Observer
from leaderless_consensus.arm import Arm
from leaderless_consensus.arrays import Array, Member, Numbers, members
from leaderless_consensus.dynamics.model import Model
from leaderless_consensus.errors import SettingError
from leaderless_consensus.event import Event
from leaderless_consensus.safety.blend import Blend
from leaderless_consensus.safety.governor import BackOff
from leaderless_consensus.safety.hold import LEARNING_RATE
from leaderless_consensus.safety.watch import ABSURD, Fault, Watch
from leaderless_consensus.settings import (
    Control,
    InternalModel,
    Limits,
    ObserverSettings,
    Output,
)
from leaderless_consensus.ticker import Ticker
from leaderless_consensus.tracking.compensator import frequencies
from leaderless_consensus.tracking.signals import Signals
from leaderless_consensus.tracking.tracker import Tracker

#: How often a second the slow checks run, beside the hold's learning.
_PATROL_RATE = LEARNING_RATE
#: After these faults, the last torques say nothing about the arm's weight.
_SUSPECT = ("tracking_error", "no_response", "velocity_limit", "law_failed", "oscillation")
#: A joint that still oscillates after so many back-offs is a fault.
_BACK_OFFS = 3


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
        peak_torque: The largest size of each joint's command so far, (n,).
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
        self.events: deque[Event] = deque(maxlen=10_000)
        listed = neighbours if isinstance(neighbours, Sequence) else [neighbours or {}]
        self.observer = Observer(S0, eta0, max(map(len, listed)), observer)
        self.membership = Membership(self.observer, listed, observer, self.events)
        self.arm = arm = Arm(
            model,
            self.observer.eta.shape,
            rate=rate,
            control=control,
            limits=limits,
            output=output,
            compensates_gravity=compensates_gravity,
        )
        self.model, self.output, self.envelope = model, arm.output, arm.envelope
        self.actuator, self.hold, self._period = arm.actuator, arm.hold, 1 / arm.rate
        self.signals = signals = Signals(arm.shape, len(model.estimate))
        self.update_target = arm.output.bind(self.observer.motion, signals.target)
        self._blend = Blend(signals.target, control.blend, arm.envelope.velocity)
        self._new_tracker = partial(Tracker, arm, control, internal_model, signals)
        self.tracker = self._new_tracker()
        self._watch = Watch(arm, signals)
        self._arm_patrol, self._group_patrol = Ticker(_PATROL_RATE), Ticker(_PATROL_RATE)
        self._may_jump = bool(np.isinf(arm.envelope.velocity).all())
        self.state, self.peak_torque = signals.state.copy(), arm.actuator.peak
        self.faults: dict[Member, Fault] = {}
        self.idle, self._starting, self._tracking = not active, active, False
        self._t = self._seen = -math.inf

    @property
    def target(self) -> Array:
        """The reference and its derivatives, as `group_motion` lists them, (4, n)."""
        return self.signals.target.copy()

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
        signals, state = self.signals, np.array((q, qd), dtype=float)
        if state.shape != signals.state.shape:
            raise SettingError("q", f"expected shape {signals.q.shape}, got {state.shape[1:]}")
        if not self._t < t < math.inf:
            return self.actuator.command.copy()
        first = self._seen == -math.inf
        h, self._t = self._period if first else t - self._t, t
        self._follow_group(t)
        if not np.vdot(state, state) < ABSURD**2:
            return self._step_blind(h)
        signals.state[...] = self.state = state
        self._seen, q = t, state[0]
        if first or self.idle:
            self.hold.assume(q)
        if self._starting and not self.membership.waiting:
            self._start(t, abruptly=first and self._may_jump)
        if self._tracking:
            self._track(t, h)
        wanted = signals.torque
        if self.faults or not self._tracking:
            wanted = np.where(self.hold.held, self.hold.torque(h, state), wanted)
        if self.idle:  # the command is not sent
            self.actuator.send(wanted, q, h)
            self.peak_torque.fill(0)
        else:
            for back_off in self.arm.send(wanted, q, h, holding=not self._tracking):
                self._note_oscillation(back_off)
        return self.actuator.command.copy()

    def work_ahead(self) -> None:
        """Make the next step quicker, with the same result. Call it once the command is sent."""
        if self._tracking:
            self.tracker.law.work_ahead()

    def join(self, group_size: int) -> None:
        """Start on its own, and not at one instant with the others: wait for them, or adopt the
        motion of a group that already runs. The arm is held until then.
        """
        self._may_jump = False
        self.membership.join(group_size)

    def track_with(self, tracker: Callable[..., Tracker]) -> None:
        """Before the first step, put another kind of `Tracker` between the watch and the limits."""
        self._new_tracker = partial(tracker, *self._new_tracker.args)
        self.tracker = self._new_tracker()

    def note(self, kind: str, detail: str = "") -> None:
        """Log an event at the time of the last step."""
        self.events.append(Event(self._t, (), kind, detail))

    def activate(self) -> bool:
        """Blend into the group's motion from the next step, unless a fault is latched."""
        if self.faults:
            return False
        if not (self._tracking or self.tracker.fresh):
            self.tracker = self._new_tracker()
            self.arm.governor.restore()
        self.idle, self._starting = False, not self._tracking
        return True

    def deactivate(self) -> None:
        """Stop the arm and hold it."""
        for member in members(self.hold.held[..., 0] == 0):
            self.hold.engage(self.state[0], member)
        self._tracking = self._starting = False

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
        if not self.hold.held[member]:
            self.hold.engage(self.state[0], member, suspect=fault.kind in _SUSPECT)
        if self.hold.held.all():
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
            S = self.observer.S
            frequency = np.sqrt(np.abs(S @ S).max((-2, -1)))
            self.arm.governor.expect(np.maximum(frequency, self.tracker.shakes))
        self.observer.update_motion()
        self.update_target()

    def _start(self, t: float, *, abruptly: bool) -> None:
        q = self.state[0]
        self.hold.let_go_of_pose(q)
        self.hold.release()
        if abruptly:
            self.tracker.start()
        else:
            self.tracker.start_from_rest(self.hold.balance(q))
            self._blend.start(t, q)
        self._tracking, self._starting = True, False

    def _track(self, t: float, h: float) -> None:
        self._blend.apply(t)
        try:
            self.tracker.step(h)
        except (ZeroDivisionError, np.linalg.LinAlgError):
            self.signals.torque.fill(np.nan)
        found = self._watch.violations()
        if self._arm_patrol.due(t):
            self.hold.learn(t, self.state[0], self.state[1])
            found += self._watch.stuck(t)
        for member, fault in found:
            self.stop(fault, member)

    def _note_oscillation(self, back_off: BackOff) -> None:
        member, joint, hertz, times = back_off
        detail = f"the torque of {self.model.joints[joint]} swings at {hertz:.0f} Hz"
        if times > _BACK_OFFS and not self.hold.held[member]:
            self.stop(Fault("oscillation", f"{detail}, even at lower gains"), member)
        elif times <= _BACK_OFFS:
            self.events.append(Event(self._t, member, "oscillation", f"{detail}; gains lowered"))

    def _step_blind(self, h: float) -> Array:
        if not self.idle:
            fault = Fault("bad_state", "a position or velocity is not a usable number")
            for member in np.ndindex(*self.arm.shape[:-1]):
                self.stop(fault, member)
        if self.idle or self._seen == -math.inf:
            return self.actuator.command.copy()
        return self.actuator.send(*self.hold.blind(h, self.state, self._t - self._seen), h)
