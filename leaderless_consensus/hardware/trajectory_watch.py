"""Notice that an arm no longer does what the agent sends. Its controller only logs that."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.utils.arrays import Array, angle_between

#: A controller follows a trajectory while its reference is within this many rad of it.
_TOLERANCE = 2e-3
#: Seconds for which it may follow an earlier one, as it does when a message is late. With more,
#: an arm on torque would stand still for long enough to get the fault `no_response` instead.
_PATIENCE = 0.1
#: The most seconds between the stamps of two states that a controller manager sends together.
_STAMP_TOLERANCE = 0.015
#: The controller's state may be this many seconds older still, since Humble's comes at 50 Hz.
_STATE_PERIOD = 0.02
#: Seconds for which those stamps may disagree, as they do when one of the two is late.
_STAMP_PATIENCE = 0.1
#: Its torque is judged only while its reference is also within this many rad/s.
_SPEED_TOLERANCE = 0.01
#: Its torque may be off by this fraction of the limit, and by half of what its PID should add.
_TORQUE_TOLERANCE = 0.05
#: Seconds for which it may be further off, as it is while new gains are on their way.
_TORQUE_PATIENCE = 0.08
#: Seconds without a state after which a controller is no longer active.
_SILENCE = 0.5
#: A speed scaling below this is a stop.
_STOPPED_SCALING = 0.009

FOREIGN_COMMAND = Fault(
    "foreign_command", "someone else, such as MoveIt, has sent the controller a command or a goal"
)
CLOCK_JUMP = Fault("clock_offset", "the stamps of the joint states have jumped, or come late")
_REJECTED = Fault(
    "trajectory_rejected", "the controller does not follow what it is sent; its log says why"
)
_HOLDING = Fault(
    "path_tolerance",
    "the controller has left the trajectory to hold the arm; see `constraints` in its parameters",
)
_OTHER_GAINS = Fault(
    "controller_gains", "the controller does not apply the gains and efforts that it has been given"
)
_SILENT = Fault("controller_lost", "the trajectory controller no longer publishes its state")
_SCALED_TO_ZERO = Fault("protective_stop", "the driver has scaled the arm's speed to 0")


class ControllerState(NamedTuple):
    """A trajectory controller's state, in the model's order of joints.

    Attributes:
        t: Its stamp, on the agent's clock.
        reference: The positions and velocities that it tracks, (2, n).
        error: The reference less the measured state, (2, n).
        effort: The torques that it commands, (n,); None if it commands none.
        speed_scaling: The pace at which it plays a trajectory, from 0 to 1.
    """

    t: float
    reference: Array
    error: Array
    effort: Array | None = None
    speed_scaling: float = 1.0


class ControllerWatch:
    """Compares a trajectory controller's states with the trajectories that were sent to it.

    Args:
        period: The seconds between two joint states.

    Attributes:
        state: The controller's last state; None while it publishes none.
        condition: The fault that its last states show, whatever is sent; or None.
    """

    def __init__(self, period: float) -> None:
        self._stamp_tolerance = _STAMP_TOLERANCE + 2 * period
        self.state: ControllerState | None = None
        self.condition: Fault | None = None
        self._t, self._silent_for = -math.inf, 0.0
        # Until the stamps have agreed once, they get no time to do so.
        self._stamps_differ_since, self._astray_since = -math.inf, math.inf
        self._other_torque_since = math.inf

    def update(
        self, t: float, state: ControllerState | None, sent: Trajectory | None
    ) -> Fault | None:
        """Return a fault if the controller does not follow the trajectory that was `sent` last.

        Args:
            t: The time of the newest joint state.
            state: The controller's newest state; None if there is no new one.
            sent: None while the agent sends nothing.
        """
        h, self._t, last = min(t - self._t, _SILENCE / 10), t, self.state
        if state is None:
            self._silent_for += h
            if last is None or self._silent_for < _SILENCE:
                return None
            self.state = self.condition = None
            return _SILENT
        self.state, self._silent_for = state, 0.0
        self.condition = self._clock_fault(t, state) or (
            _SCALED_TO_ZERO if state.speed_scaling < _STOPPED_SCALING else None
        )
        if sent is None or last is None:
            self._astray_since = self._other_torque_since = math.inf
            return self.condition
        return self.condition or self._compare(last, state, sent)

    def check_torque(self, sent: Trajectory, gains: Array, limits: Array) -> Fault | None:
        """Return a fault if the last state's torque is not that of `sent` under these p and d."""
        state = self.state
        if state is None or state.effort is None:
            return None
        pid = (gains * state.error).sum(0)
        missing = np.abs(state.effort - sent.effort_at(state.t) - pid)
        behind = np.abs(state.reference[1] - sent.at(state.t)[1]).max() > _SPEED_TOLERANCE
        if behind or (missing < np.abs(pid) / 2 + _TORQUE_TOLERANCE * limits).all():
            self._other_torque_since = math.inf
        else:
            self._other_torque_since = min(self._other_torque_since, state.t)
        return _OTHER_GAINS if state.t > self._other_torque_since + _TORQUE_PATIENCE else None

    def _clock_fault(self, t: float, state: ControllerState) -> Fault | None:
        agree = -self._stamp_tolerance - _STATE_PERIOD < state.t - t < self._stamp_tolerance
        self._stamps_differ_since = math.inf if agree else min(self._stamps_differ_since, t)
        if t < self._stamps_differ_since + _STAMP_PATIENCE:
            return None
        return Fault(
            "clock_offset",
            f"the controller's clock is {state.t - t:+.3f} s from the stamps of the joint states; "
            "take driver.state_topic from the controller manager's own broadcaster",
        )

    def _compare(
        self, last: ControllerState, state: ControllerState, sent: Trajectory
    ) -> Fault | None:
        q, qd = state.reference
        if state.t < sent.times[0]:
            return None
        if _distance(q, sent.at(state.t)[0]) < _TOLERANCE:
            self._astray_since = math.inf
            return None
        self._astray_since = min(self._astray_since, state.t)
        travel = np.abs(last.reference[1]).max() * (state.t - last.t)
        if not qd.any() and _distance(q, last.reference[0]) > travel + _TOLERANCE / 2:
            return _HOLDING
        return _REJECTED if state.t > self._astray_since + _PATIENCE else None


def _distance(a: Array, b: Array) -> float:
    """Return the largest difference between two poses, apart from whole turns."""
    return float(angle_between(a, b).max())
