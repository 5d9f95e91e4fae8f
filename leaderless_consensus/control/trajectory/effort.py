"""Torque control through a trajectory controller, whose PID is the law's spring and damper."""

from __future__ import annotations

import numpy as np

from leaderless_consensus.control.laws.tracking_controller import TrackingController
from leaderless_consensus.control.reference.blend import Blend
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.control.safety.modes import Mode, ModeMachine
from leaderless_consensus.control.safety.supervisor import SafetySupervisor
from leaderless_consensus.control.trajectory.base import TorqueLaw, TrajectoryControl
from leaderless_consensus.control.trajectory.spline import Trajectory
from leaderless_consensus.utils.arrays import Array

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
    """

    def __init__(
        self,
        arm: ArmSafety,
        modes: ModeMachine,
        supervisor: SafetySupervisor,
        S: Array,
        blend: Blend,
    ) -> None:
        super().__init__(arm, modes, supervisor, S, blend)
        self._plan_with_efforts = self._previous = self._planner.trajectory
        self._theta, self._load = arm.model.estimate, np.zeros(arm.shape)

    @property
    def trajectory(self) -> Trajectory:
        return self._plan_with_efforts

    @property
    def pid_gains(self) -> Array:
        """The controller's p in N·m/rad and d in N·m·s/rad, (2, n), after any back-off."""
        arm, (sqrt_K_scale, alpha_scale, _) = self._arm, self._arm.gain_scale
        return sqrt_K_scale**2 * np.array((arm.pid_gains[0] * alpha_scale, arm.pid_gains[1]))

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
        self._theta, self._load = tracker.law.parameters, self._arm.hold.load.copy()
        self.preview.start(t, self.trajectory.points[0, -1], goal)

    def _follow(self, t: float, h: float, state: Array, path: Trajectory, law: TorqueLaw) -> None:
        self._observe(t, h, state)
        self._planner.follow(t, path.sample)
        reference = self._planner.trajectory.points[:, 1]
        torque = law(t, h, state, reference[[0, 1, 1, 2]])
        (p, d), alpha = self.pid_gains, self._arm.gains.alpha * self._arm.gain_scale.alpha_scale
        torque = torque + (p - d * alpha) * (reference[0] - state[0])
        if self._modes.mode is Mode.FOLLOWING:
            self._supervisor.send(t, h, state[0], torque)
            effort = self._arm.limiter.command - self._pid(reference, state)
            dynamics = self._inverse_dynamics(self._theta)
            # A law aims at the middle of its step, for a torque that is held. This one is not.
            times = self._planner.trajectory.times
            effort -= h / 2 * (dynamics[1] - dynamics[0]) / (times[2] - times[1])
            self._load += min(h / _LOAD_TIME, 1) * (effort - dynamics[0] - self._load)
            self._set_efforts(effort, dynamics, self._load)

    def _stop(self, t: float, h: float, state: Array) -> None:
        last, arm = self.trajectory, self._arm
        spring = self.pid_gains[0] * (last.at(t)[0] - state[0])
        if (np.abs(spring) > _BLOCKED_FRACTION * arm.joint_limits.torque).any():
            self._planner.retreat(t, state[0])
        else:
            self._planner.brake(t)
        # After a fault, what the law has learned is not trusted.
        theta, load = (
            (arm.model.estimate, arm.hold.load) if self._modes.faults else (self._theta, self._load)
        )
        self._set_efforts(last.effort_at(t), self._inverse_dynamics(theta), load)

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

    def _inverse_dynamics(self, theta: Array) -> Array:
        """Return the command that a model with this Θ needs at each point from the present on."""
        model, limiter = self._arm.model, self._arm.limiter
        points = self._planner.trajectory.points[:, 1:].swapaxes(0, 1).copy()
        return np.array(
            [limiter.command_for(model.inverse_regressor(*x) @ theta, x[0]) for x in points]
        )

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
