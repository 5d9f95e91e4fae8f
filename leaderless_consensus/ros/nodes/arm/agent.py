"""The agent node: a lifecycle node around one `Agent` and its control loop."""

import time
from functools import partial
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.safety.modes import Mode
from leaderless_consensus.experiments.calibration.excitation import attach_excitation
from leaderless_consensus.ros.nodes.arm.driver_loop import DriverLoop
from leaderless_consensus.ros.nodes.arm.plant_loop import PlantLoop
from leaderless_consensus.ros.nodes.arm.trajectory_loop import TrajectoryLoop
from leaderless_consensus.ros.nodes.base import PolledNode, read_config
from leaderless_consensus.ros.nodes.scheduling import priority_of
from leaderless_consensus.ros.transport.event_loop import DeferredResponse
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.utils import topics

_LABELS = {
    Transition.TRANSITION_ACTIVATE: "activate",
    Transition.TRANSITION_DEACTIVATE: "deactivate",
}


class AgentNode(LifecycleNode, PolledNode):
    """A lifecycle node that is active while its arm follows the group.

    It configures itself, and also activates itself if the arm is simulated. In every other state
    the observer runs on, and the arm is held or given back. A request is answered once its outcome
    is known, while the control steps go on.
    """

    def __init__(self, namespace: str | None) -> None:
        super().__init__("agent", namespace=namespace)
        config = read_config(self)
        self._agent = build_agent(config)
        if config.get("calibrate"):
            attach_excitation(self._agent)
        driver = config.get("driver")
        own_time = config["clock"] == "lockstep" or (driver and driver["clock"] == "stamps")
        # Counting from a recent second keeps the steps of a wall clock exact in a float.
        epoch = 0 if own_time else int(time.time())
        on_driver = TrajectoryLoop if self._agent.trajectory_control else DriverLoop
        self._loop = (on_driver if driver else PlantLoop)(self, config, self._agent, epoch)
        self._stop = config.get("namespace", "") + topics.STOP
        self.create_subscription(Empty, self._stop, self._on_stop, 10)
        self.create_service(Trigger, topics.RESET, self._on_reset)
        service = next(each for each in self.services if each.srv_type is ChangeState)
        self._make_transition, service.callback = service.callback, self._on_change_state
        self.priority = priority_of(config)
        self._active = False
        self.trigger_configure()
        self._match_lifecycle()

    def poll(self, now: float) -> float:
        wait = self._loop.poll(now)
        self._match_lifecycle()
        self._loop.reporter.poll(now, self._loop.why_not_ready)
        self.wound_down = self._loop.wound_down
        return wait

    def wind_down(self) -> float:
        return self._loop.wind_down()

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self._active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self._active = False
        self._loop.deactivate()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_cleanup = on_deactivate

    @property
    def _inactive(self) -> bool:
        return self._state_machine.current_state[1] == "inactive"

    def _match_lifecycle(self) -> None:
        engaged = self._agent.mode in (Mode.STARTING, Mode.FOLLOWING)
        if self._active and not engaged:
            self.trigger_deactivate()
        elif engaged and not (self._active or self._loop.busy) and self._inactive:
            self.trigger_activate()

    def _on_change_state(
        self, request: ChangeState.Request, response: ChangeState.Response
    ) -> DeferredResponse:
        label = request.transition.label or _LABELS.get(request.transition.id)
        was_active = self._active
        if label == "activate" and self._inactive:
            self._loop.activate()
            return partial(self._answer_activation, response)
        if label == "deactivate" and self._inactive:  # it may be activating, or hold a faulted arm
            self._loop.deactivate()
            response.success = True
        else:
            self._make_transition(request, response)
        if was_active and not self._active:
            self._agent.note("deactivated", "on request")
        return partial(self._answer, response)

    def _answer_activation(self, response: ChangeState.Response) -> Any:
        if self._loop.busy:
            return None
        self._match_lifecycle()
        response.success = self._active
        if self._active:
            self._agent.note("activated", "on request")
        else:
            self.get_logger().error(f"Not activated. {self._loop.details()['refusal']}")
        return self._answer(response)

    def _answer(self, response: Any) -> Any:
        if self._loop.busy:
            return None
        self._loop.reporter.publish_soon()
        return response

    def _on_stop(self, _: Empty) -> None:
        self._agent.stop(Fault("group_stop", f"requested on {self._stop}"))

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> DeferredResponse:
        fault = self._agent.fault
        self._loop.reset()
        response.success, response.message = True, f"cleared {fault}" if fault else "had no fault"
        return partial(self._answer, response)
