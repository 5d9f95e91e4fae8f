"""Torque control through a trajectory controller, whose PID is the law's spring and damper."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.control.laws.base import Law
from leaderless_consensus.control.laws.tracking_controller import TrackingController
from leaderless_consensus.control.reference.blend import Blend
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.safety.modes import ModeMachine
from leaderless_consensus.control.safety.supervisor import SafetySupervisor
from leaderless_consensus.control.trajectory.base import TorqueLaw, TrajectoryControl
from leaderless_consensus.control.trajectory.preview import MotionSource
from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.control.trajectory.velocity_filters import AntiAliasing, LowPass
from leaderless_consensus.utils.arrays import Array

#: Seconds by which a law extrapolates its feedforward, so that its corrections come less late.
#: The part that is inverse dynamics needs no lead, since the later points of a plan have it.
FEEDFORWARD_LEAD = 0.002
#: The agent's own damping comes late, and would shake an elastic joint above this many rad/s.
_DAMPING_BANDWIDTH = 60.0
#: Seconds that a trajectory is expected to take from its state to the controller's loop.
_LATENCY = 0.003
#: Seconds over which the torque that Θ̂ does not explain is averaged into a load.
_LOAD_TIME = 0.3
#: An arm that stops under a spring torque of this fraction of its limit is blocked.
_BLOCKED_FRACTION = 0.25


class EffortControl(TrajectoryControl):
    """The controller applies τ = effort + p (r − q) + d (ṙ − q̇), along the trajectory r.

    With a diagonal K, the law's −K s is that PID, for p = K α and d = K. The rest of the law's
    torque becomes the effort of the present point. Later points add the change in the inverse
    dynamics under Θ̂. What that leaves unexplained fades into its recent mean as the plan brakes,
    so the arm ends under the torque that carries its weight and its load.

    The second point lies where the next plan will take over, so that a step in the friction comes
    on time. Any damping beyond the PID's acts on the slow part of the velocity error alone.
    """

    def __init__(
        self,
        arm: ArmSafety,
        modes: ModeMachine,
        supervisor: SafetySupervisor,
        observer: MotionSource,
        blend: Blend,
    ) -> None:
        super().__init__(arm, modes, supervisor, observer, blend)
        self._plan_with_efforts = self._previous = self._planner.trajectory
        self._law: Law | None = None
        self._load = np.zeros(arm.shape)
        self._restart_filters()

    @property
    def trajectory(self) -> Trajectory:
        return self._plan_with_efforts

    @property
    def pid_gains(self) -> Array:
        """The controller's p in N·m/rad and d in N·m·s/rad, (2, n), after any back-off."""
        (p, d), (sqrt_K_scale, alpha_scale, _) = self._arm.pid_gains.pid, self._arm.gain_scale
        return sqrt_K_scale**2 * np.array((p * alpha_scale, d))

    def take_over(self, t: float, q: Array, command: Array | None) -> None:
        limiter = self._arm.limiter
        if command is None:
            command = limiter.command_for(self._arm.hold.static_torque(q), q)
        limiter.continue_from(q, command)
        self._stand(t, q, limiter.command)
        self._previous = self.trajectory

    def start(self, t: float, q: Array, goal: Array, tracker: TrackingController) -> None:
        effort = self.trajectory.effort_at(np.inf)
        tracker.start_from_rest(q, effort - self._arm.limiter.command_for(0 * q, q))
        self._law, self._load = tracker.law, self._arm.hold.load.copy()
        self._restart_filters()
        self.preview.start(t, self.trajectory.points[0, -1], goal)

    def _follow(self, t: float, h: float, state: Array, path: Trajectory, law: TorqueLaw) -> None:
        state = self._anti_aliasing.update(h, state)
        self._observe(t, h, state)
        self._planner.follow(t, path.sample, next_point=self._period + _LATENCY)
        reference = self._planner.trajectory.points[:, 1]
        torque = self._wanted_torque(t, h, state, reference, law)
        if self._modes.following:
            self._supervisor.send(t, h, state[0], torque)
            effort = self._arm.limiter.command - self._pid(reference, state)
            dynamics = self._inverse_dynamics(self._law)
            times = self._planner.trajectory.times
            effort -= FEEDFORWARD_LEAD * (dynamics[1] - dynamics[0]) / (times[2] - times[1])
            self._load += min(h / _LOAD_TIME, 1) * (effort - dynamics[0] - self._load)
            self._set_efforts(effort, dynamics, self._load)

    def _wanted_torque(
        self, t: float, h: float, state: Array, reference: Array, law: TorqueLaw
    ) -> Array:
        """Return the law's torque, plus the stiffness and the damping that its K does not give."""
        arm, (q, qd), (r, rd, rdd) = self._arm, state, reference
        (p, d), (scale, alpha_scale, _) = self.pid_gains, arm.gain_scale
        slow_error = self._low_pass.update(h, qd - rd)
        # The law damps q̇ − η̇ through q̈_r. With this η̇, that difference is the slow error.
        torque = law(t, h, state, np.array((r, qd - slow_error, rd, rdd)))
        spring = (p - d * arm.gains.alpha * alpha_scale) * (r - q)
        return torque + spring - scale * (arm.pid_gains.added_damping @ (scale * slow_error))

    def _stop(self, t: float, h: float, state: Array) -> None:
        last, arm = self.trajectory, self._arm
        spring = self.pid_gains[0] * (last.at(t)[0] - state[0])
        if (np.abs(spring) > _BLOCKED_FRACTION * arm.joint_limits.torque).any():
            self._planner.retreat(t, state[0])
        else:
            self._planner.brake(t)
        # After a fault, what the law has learned is not trusted.
        law, load = (None, arm.hold.load) if self._modes.faults else (self._law, self._load)
        self._set_efforts(last.effort_at(t), self._inverse_dynamics(law), load)

    def _hold(self, t: float, h: float, state: Array) -> None:
        last, arm, q = self.trajectory, self._arm, state[0]
        self._observe(t, h, state)
        self._supervisor.send(t, h, q, arm.limiter.command - arm.limiter.command_for(0 * q, q))
        if t >= last.times[-1] or self.at_rest:
            self._stand(t, last.points[0, -1], last.effort_at(np.inf))
            arm.hold.continue_from(q, arm.limiter.command)

    def _command(self, t: float, state: Array) -> Array:
        delivered = t >= self.trajectory.times[1] + _LATENCY
        limit = self._arm.joint_limits.torque
        torque = self._output(self.trajectory if delivered else self._previous, t, state)
        return np.minimum(np.maximum(torque, -limit), limit)

    def _observe(self, t: float, h: float, state: Array) -> None:
        """Tell the limiter the controller's present torque, and its mean over the last step."""
        limiter, limit = self._arm.limiter, self._arm.joint_limits.torque
        output = np.clip(self._output(self.trajectory, t, state), -limit, limit)
        limiter.applied += (output - limiter.command) / 2
        if self._previous.efforts is not None:
            sent = t - h
            step = self.trajectory.effort_at(sent) - self._previous.effort_at(sent)
            limiter.applied -= min(_LATENCY / h, 1) * step
        limiter.command[...] = output

    def _output(self, trajectory: Trajectory, t: float, state: Array) -> Array:
        return trajectory.effort_at(t) + self._pid(trajectory.at(t), state)

    def _pid(self, reference: Array, state: Array) -> Array:
        return (self.pid_gains * (reference[:2] - state)).sum(0)

    def _stand(self, t: float, q: Array, effort: Array) -> None:
        self._planner.stand(t, q)
        self._adopt(np.tile(effort, (3, 1)))

    def _restart_filters(self) -> None:
        (n,) = self._arm.shape
        self._anti_aliasing, self._low_pass = AntiAliasing(n), LowPass(n, _DAMPING_BANDWIDTH)

    def _inverse_dynamics(self, law: Law | None) -> Array:
        """Return the command at each point from the present on, by a law or else by the model."""
        model, limiter = self._arm.model, self._arm.limiter
        regressor = law.regressor_to_plan if law else model.inverse_regressor
        theta = law.parameters if law else model.estimate
        points = self._planner.trajectory.points[:, 1:].swapaxes(0, 1).copy()
        return np.array([limiter.command_for(regressor(*x) @ theta, x[0]) for x in points])

    def _set_efforts(self, effort: Array, dynamics: Array, load: Array) -> None:
        """Give the new plan its efforts: `effort` now, and `dynamics` + `load` at rest."""
        speeds, limit = self._planner.speeds[:, None], self._arm.joint_limits.torque
        ahead = dynamics + speeds * (effort - dynamics[0]) + (1 - speeds) * load
        limit = np.maximum(limit, np.abs(effort))
        past = self.trajectory.effort_at(self._planner.trajectory.times[0])
        self._adopt(np.vstack((past, ahead.clip(-limit, limit))))

    def _adopt(self, efforts: Array) -> None:
        self._previous = self._plan_with_efforts
        self._plan_with_efforts = self._planner.trajectory._replace(efforts=efforts)
