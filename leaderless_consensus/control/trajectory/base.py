"""What position control and torque control by trajectories have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from leaderless_consensus.control.laws.tracking_controller import TrackingController
from leaderless_consensus.control.reference.blend import Blend
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.safety.modes import Mode, ModeMachine
from leaderless_consensus.control.safety.supervisor import SafetySupervisor
from leaderless_consensus.control.trajectory.planner import (
    BRAKING_TIME,
    CRUISE_TIME,
    TrajectoryPlanner,
)
from leaderless_consensus.control.trajectory.preview import MotionSource, Preview
from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.errors import SettingError
from leaderless_consensus.utils.arrays import Array, positive

#: After this many seconds without a plan the arm has come to rest, and it stays there.
MAX_GAP = 0.3
#: A plan is due after this fraction of the planning period, so that jitter skips none.
_EARLY = 0.9
#: The most plans a second for an arm that gets one position at a time.
_POSITION_PLANNING_RATE = 100.0

#: Returns the law's torque for the time t, the step h, the state and the target.
TorqueLaw = Callable[[float, float, Array, Array], Array]


def planning_rate(rate: float, trajectory_rate: float | None, *, on_torque: bool) -> float:
    """Return the rate in Hz of an agent's law: `rate`, or a whole fraction of it if it plans."""
    if trajectory_rate is None:
        most = math.inf if on_torque else _POSITION_PLANNING_RATE
    else:
        most = positive("trajectory_rate", trajectory_rate)
    return rate / max(math.ceil(positive("rate", rate) / most - 1e-6), 1)


class TrajectoryControl(ABC):
    """Keeps `trajectory` up to date with the agent's mode, at the planning rate.

    While the arm follows, each plan joins the preview. In every other mode the arm comes to rest
    once, and later plans only repeat that pose.

    Attributes:
        preview: The prediction of the reference.
        target: The reference at the last step, as `Agent.target`.
    """

    #: Seconds of the reference that a plan can need.
    _PREVIEW_TIME = CRUISE_TIME + BRAKING_TIME / 2

    def __init__(
        self,
        arm: ArmSafety,
        modes: ModeMachine,
        supervisor: SafetySupervisor,
        observer: MotionSource,
        blend: Blend,
    ) -> None:
        if len(arm.shape) > 1:
            raise SettingError("eta0", "an agent that plans trajectories cannot step as a batch")
        self._arm, self._modes, self._supervisor = arm, modes, supervisor
        self.preview = Preview(observer, arm.output, blend, self._PREVIEW_TIME)
        self._planner = TrajectoryPlanner(0.0, arm.output.offset)
        self._planned_at, self._period = -math.inf, 1 / arm.rate
        self._path: Trajectory | None = None
        self.target = arm.output.target

    @property
    def trajectory(self) -> Trajectory:
        """The last plan."""
        return self._planner.trajectory

    @property
    def at_rest(self) -> bool:
        """Whether the plan stands still from beginning to end."""
        return not self.trajectory.points[1].any()

    @property
    def pid_gains(self) -> Array | None:
        """The p and d that a trajectory controller must have, (2, n); None if it keeps its own."""
        return None

    def scale_speed(self, t: float, factor: float) -> None:
        """Keep to a driver's speed scaling from the time t on. It slows down as promptly."""
        before, self.preview.driver_scaling = self.preview.pace, factor
        if (change := self.preview.pace / before) < 1 and not self.at_rest:
            self._planner.trajectory = self._planner.trajectory.at_pace(change, t)

    def message(self) -> Trajectory:
        """Return the last plan for a controller that will slow it down by the speed scaling."""
        return self.trajectory.at_pace(1 / self.preview.pace, self._planned_at)

    def due(self, t: float) -> bool:
        """Tell whether a step at the time t would make a new plan."""
        return t - self._planned_at >= _EARLY * self._period

    def step(self, t: float, state: Array | None, law: TorqueLaw) -> Array:
        """Plan if that is due or the arm must stop, and return the command for now.

        Without a `state`, the arm is taken to be where the plan has it.
        """
        if state is None:
            state = self.trajectory.at(t)[:2]
        stopping = self._path is not None and not self._modes.following
        if self.due(t) or stopping:
            h, self._planned_at = min(t - self._planned_at, 2 * MAX_GAP), t
            self._plan(t, h, state, law)
        self.target = self._target_at(t, state[0])
        return self._command(t, state)

    @abstractmethod
    def take_over(self, t: float, q: Array, command: Array | None) -> None:
        """Stand where the arm is, going on from another controller's last command if known."""

    @abstractmethod
    def start(self, t: float, q: Array, goal: Array, tracker: TrackingController) -> None:
        """Blend from the end of the plan into the group's motion, which is now at `goal`."""

    def _plan(self, t: float, h: float, state: Array, law: TorqueLaw) -> None:
        modes, was_following = self._modes, self._path is not None
        if was_following and h > MAX_GAP:
            modes.stop(t, state[0], Fault("stalled", f"no command for over {MAX_GAP} s"), ())
        if modes.following:
            path = self.preview.update(t, h if was_following else 0.0)
            if np.isfinite(path.points).all():
                self._follow(t, h if was_following else self._period, state, path, law)
            else:
                kind, words = self.preview.failure()
                modes.stop(t, state[0], Fault(kind, f"the group's motion takes {words}"), ())
            if modes.following:
                self._path = path
                return
        self._path = None
        if modes.mode is Mode.IDLE:
            self.take_over(t, state[0], None)
        elif was_following or self._planner.trajectory.times[1] == t:
            self._stop(t, h, state)
        else:
            self._hold(t, h, state)

    def _target_at(self, t: float, q: Array) -> Array:
        if self._path is not None:
            now = self._path.points[:, 0] if t == self._planned_at else self._path.at(t)
            return now[[0, 1, 1, 2]]
        if self._modes.following:  # until the first plan, the blend has not set out
            return np.outer((1, 0, 0, 0), q)
        return self._arm.output.target

    @abstractmethod
    def _follow(self, t: float, h: float, state: Array, path: Trajectory, law: TorqueLaw) -> None:
        """Plan to follow the path, learn from the last `h` seconds, and check the limits."""

    @abstractmethod
    def _stop(self, t: float, h: float, state: Array) -> None:
        """Plan to come to rest."""

    @abstractmethod
    def _hold(self, t: float, h: float, state: Array) -> None:
        """Renew the plan, if it has come to rest."""

    @abstractmethod
    def _command(self, t: float, state: Array) -> Array:
        """Return what the plan commands at the time t."""
