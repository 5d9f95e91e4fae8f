"""An agent's control loop on a real arm that takes positions, or has a trajectory controller."""

from rclpy.node import Node

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.trajectory.base import MAX_GAP
from leaderless_consensus.hardware.handover import ArmStatus
from leaderless_consensus.hardware.trajectory_activation import TrajectoryActivation
from leaderless_consensus.hardware.trajectory_handover import TrajectoryHandOver
from leaderless_consensus.hardware.trajectory_watch import CLOCK_JUMP, FOREIGN_COMMAND
from leaderless_consensus.ros.nodes.arm.controller_manager import ManagerClient
from leaderless_consensus.ros.nodes.arm.controller_topics import ControllerTopics
from leaderless_consensus.ros.nodes.arm.hardware_loop import HardwareLoop
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.ticker import Ticker

#: How many of a trajectory controller's states are read in a second.
_WATCH_RATE = 125


class TrajectoryLoop(HardwareLoop):
    """Sends each new plan to a trajectory controller, or else a position for each joint state.

    It has no guard, because the arm stops by itself when the commands do.
    """

    _handover: TrajectoryHandOver
    _activation: TrajectoryActivation

    def __init__(self, node: Node, config: Block, agent: Agent, epoch: int) -> None:
        super().__init__(node, config, agent, epoch)
        assert agent.trajectory_control
        self._control, driver = agent.trajectory_control, config["driver"]
        self._handover = TrajectoryHandOver(ManagerClient(node, driver), driver, self._control)
        self._activation = TrajectoryActivation(
            agent, self._handover, self._driver, 1 / config["rate"]
        )
        self._driver.subscribe_to_foreign_commands(self._on_foreign_command)
        controller = self._handover.trajectory_controller
        self._controller = ControllerTopics(node, driver, controller) if controller else None
        self._watch_tick, self._clock_jumps = Ticker(_WATCH_RATE), 0

    @property
    def busy(self) -> bool:
        return self._activation.activating or self._returning

    def poll(self, now: float) -> float:
        return self._supervise(now, self._check_states(now))

    @property
    def _returning(self) -> bool:
        return self._activation.stopping or self._handover.returning

    def _poll_handover(self, now: float) -> None:
        arm = ArmStatus(has_state=not self._driver.stale, may_command=True, command_ready=True)
        self._activation.poll(now, arm, alone=True)

    def _step(self, t: float, q: Array, qd: Array) -> None:
        if self._controller:
            if not self._control.due(t):
                return
            self._watch(t, self._controller)
        super()._step(t, q, qd)
        self._activation.after_step(t)

    def _watch(self, t: float, controller: ControllerTopics) -> None:
        jumps, self._clock_jumps = self._clock_jumps, self._driver.clock_jumps
        if self._clock_jumps > jumps:
            self._activation.lose_control(CLOCK_JUMP)
        if self._watch_tick.due(t) and not self._driver.stale:
            self._activation.watch_controller(t, controller.take_state(self._driver.time_of))
        if controller.has_goal:
            self._on_foreign_command()

    def _send(self) -> None:
        clock = self._driver.clock
        if self._agent.idle or (clock and clock.now() > self._t + MAX_GAP):
            return
        if self._controller:
            self._driver.send_trajectory(self._control.message())
        else:
            self._driver.set_joint_order(self._handover.controllers.joint_order)
            self._driver.send(self._agent.command)

    def _on_foreign_command(self) -> None:
        self._activation.lose_control(FOREIGN_COMMAND)
