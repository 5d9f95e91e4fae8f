"""The agent node: a lifecycle node around one `Agent` and its control loop."""

from __future__ import annotations

import time
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from leaderless_consensus import topics
from leaderless_consensus.calibration.probe import attach_probe
from leaderless_consensus.ros.nodes.arm.driver_loop import DriverLoop
from leaderless_consensus.ros.nodes.arm.plant_loop import PlantLoop
from leaderless_consensus.ros.nodes.base import Polled, read_config
from leaderless_consensus.ros.nodes.scheduling import priority_of
from leaderless_consensus.safety.watch import Fault
from leaderless_consensus.scenario.build import build_agent


class AgentNode(LifecycleNode, Polled):
    """Active means following the group. It configures itself, and activates a simulated arm.

    In every other lifecycle state the observer runs on, and an arm that was once active is held.
    """

    def __init__(self, namespace: str | None) -> None:
        super().__init__("agent", namespace=namespace)
        config = read_config(self)
        self._agent = build_agent(config)
        if config.get("calibrate"):
            attach_probe(self._agent)
        driver = config.get("driver")
        own_time = config["clock"] == "lockstep" or (driver and driver["clock"] == "stamps")
        # Counting from a recent second keeps the steps of a wall clock exact in a float.
        epoch = 0 if own_time else int(time.time())
        self._loop = (DriverLoop if driver else PlantLoop)(self, config, self._agent, epoch)
        self.create_subscription(Empty, topics.STOP, self._on_stop, 10)
        self.create_service(Trigger, topics.RESET, self._on_reset)
        self.priority = priority_of(config)
        self._active = False
        self.trigger_configure()
        if not driver:
            self.trigger_activate()

    def poll(self, now: float) -> float:
        wait = self._loop.poll(now)
        if self._active and self._agent.faults:
            self.trigger_deactivate()
        elif not self._active and self._agent.following:  # restarted by a scenario's event
            self.trigger_activate()
        self._loop.reporter.poll(now, self._loop.obstacle)
        return wait

    def wind_down(self) -> float:
        return self._loop.wind_down()

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        if reason := self._agent.fault or self._loop.obstacle:
            self.get_logger().error(f"Not activated. {reason}")
            return TransitionCallbackReturn.FAILURE
        self._active = self._agent.activate()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self._active = False
        self._agent.deactivate()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_deactivate

    def _on_stop(self, _: Empty) -> None:
        self._agent.stop(Fault("group_stop", f"requested on {topics.STOP}"))

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        fault = self._agent.fault
        self._loop.reset()
        response.success, response.message = True, f"cleared {fault}" if fault else "had no fault"
        return response
