"""Position control: the arm's own servo tracks, and the agent commands ahead of it."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.control.laws.servo import MAX_LEAD, ServoLaw
from leaderless_consensus.control.laws.tracking_controller import TrackingController
from leaderless_consensus.control.reference.blend import Blend
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.safety.modes import ModeMachine
from leaderless_consensus.control.safety.supervisor import SafetySupervisor
from leaderless_consensus.control.trajectory.base import MAX_GAP, TorqueLaw, TrajectoryControl
from leaderless_consensus.control.trajectory.planner import BRAKING_TIME, CRUISE_TIME
from leaderless_consensus.control.trajectory.preview import MotionSource
from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.utils.arrays import Array

#: A late servo runs on by its lead, so the plan cruises only until both add up to this, in seconds.
_COASTING_TIME = 0.17
#: But it cruises for at least this many seconds.
_MIN_CRUISE_TIME = 0.02
#: A gap of more than this many periods is a stall. Nothing is learned from the commands around it.
_STALL_PERIODS = 4.5
#: An arm that stops this many rad from where its commands have put it is blocked.
_BLOCKED_DISTANCE = 0.02


class PositionControl(TrajectoryControl):
    """Plans the commands of a `ServoLaw`.

    Args:
        step: The seconds between two steps, if each step's command is sent by itself. None if a
            trajectory controller follows the plan, also while the agent stalls.

    Attributes:
        servo: The law, with what it has learned. It keeps that from one activation to the next.
    """

    _PREVIEW_TIME = MAX_LEAD + _MIN_CRUISE_TIME + BRAKING_TIME / 2

    def __init__(
        self,
        arm: ArmSafety,
        modes: ModeMachine,
        supervisor: SafetySupervisor,
        observer: MotionSource,
        blend: Blend,
        step: float | None,
    ) -> None:
        super().__init__(arm, modes, supervisor, observer, blend)
        self.servo, self._step = ServoLaw(arm.model.revolute), step
        self._t, self._expected = -np.inf, np.zeros(arm.shape)
        self._history_length = int(MAX_LEAD / self._period / 0.9) + 3
        self._sent = self.trajectory

    def step(self, t: float, state: Array | None, law: TorqueLaw) -> Array:
        gap, self._t = t - self._t, t
        if self._step and gap > MAX_GAP and np.isfinite(gap):
            self._planner.stand(t, self.trajectory.at(t - gap)[0])
        elif self._step and _STALL_PERIODS / 2 * self._step < gap <= MAX_GAP:
            self._planner.postpone(gap - self._step)
        return super().step(t, state, law)

    def take_over(self, t: float, q: Array, command: Array | None) -> None:
        self._planner.stand(t, q if command is None else command)

    def start(self, t: float, q: Array, goal: Array, tracker: TrackingController) -> None:
        command = self.trajectory.points[0, -1]
        if self.at_rest:
            self.servo.start(command, q)
        self._expected = command - self.servo.sag
        self.preview.start(t, self._expected, goal)

    def _follow(self, t: float, h: float, state: Array, path: Trajectory, law: TorqueLaw) -> None:
        servo, desired = self.servo, path.points[:, 0]
        self._record(t, restart=self._path is None or h > _STALL_PERIODS * self._period)
        if self._sent.times[0] < t - servo.lead.max() - self._period:
            sent = self._sent.sample(t - servo.lead[None], 2)[:, 0]
            servo.adapt(h, state, desired, sent)
        self._expected = desired[0]
        self._supervisor.check_position_limits(t, state, desired[0])
        cruise_time = min(max(_COASTING_TIME - servo.lead.max(), _MIN_CRUISE_TIME), CRUISE_TIME)
        limits = self._arm.joint_limits

        def commands(times: Array) -> Array:
            command = servo.command(path.sample(times + servo.lead, 5))
            within = (command[0] >= limits.lower) & (command[0] <= limits.upper)
            command[0].clip(limits.lower, limits.upper, out=command[0])
            command[1:] *= within
            return command

        self._planner.follow(t, commands, cruise_time)

    def _record(self, t: float, *, restart: bool) -> None:
        """Add the present command to those that have been sent."""
        kept = len(self._sent.times) if restart else -self._history_length
        times = np.append(self._sent.times[kept:], t)
        now = self.trajectory.at(t)[:, None]
        self._sent = Trajectory(times, np.concatenate((self._sent.points[:, kept:], now), 1))

    def _stop(self, t: float, h: float, state: Array) -> None:
        q, fault = state[0], self._modes.faults.get(())
        blocked = fault and fault.kind in ("tracking_error", "protective_stop")
        if blocked and np.abs(q - self._expected).max() > _BLOCKED_DISTANCE:
            self._planner.retreat(t, q + self.servo.sag)
        else:
            self._planner.brake(t)

    def _hold(self, t: float, h: float, state: Array) -> None:
        if t >= self.trajectory.times[-1] or self.at_rest:
            self._planner.stand(t, self.trajectory.points[0, -1])

    def _command(self, t: float, state: Array) -> Array:
        return self.trajectory.at(t)[0]
