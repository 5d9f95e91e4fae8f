"""The hand-over of an arm that holds itself: one on positions, or on a trajectory controller.

Its controller is often active already, and shared with others such as MoveIt. So nothing is
switched unless the arm has been taken, and then only what the taking has switched.
"""

from collections.abc import Mapping
from typing import Any

from leaderless_consensus.control.trajectory.base import TrajectoryControl
from leaderless_consensus.hardware.controllers import HandOverError
from leaderless_consensus.hardware.handover import READY_TIMEOUT, RETRY_PERIOD, HandOver
from leaderless_consensus.hardware.service_calls import CallSequence, Services
from leaderless_consensus.hardware.trajectory_controller import TrajectoryController

#: Seconds between two requests for the list of controllers.
_LIST_PERIOD = 0.2
#: Seconds for which commands are sent before an active controller gets the agent's gains.
_SETTLING_TIME = 0.1


class TrajectoryHandOver(HandOver):
    """Also checks a trajectory controller before the first command, and sets its gains.

    Attributes:
        trajectory_controller: None if the commands go to another kind of controller.
        checked: Whether the present `take` has found the controller fit for commands.
        obstacle: Why the commands have not begun since then. The caller sets it.
    """

    def __init__(
        self, services: Services, driver: Mapping[str, Any], control: TrajectoryControl
    ) -> None:
        interface = "position" if control.pid_gains is None else "effort"
        super().__init__(services, driver, _LIST_PERIOD, interface)
        self._control = control
        self.trajectory_controller = None
        if driver["command_type"] == "trajectory":
            name = self.controllers.name
            self.trajectory_controller = TrajectoryController(name, driver["joints"], interface)
        self.checked, self.obstacle = False, ""
        self._engaged = self._switched = False

    @property
    def returning(self) -> bool:
        return super().returning or (self._restore_pending and not self._return_failed)

    def take(self) -> None:
        super().take()
        self.checked = False

    def give_back(self) -> None:
        super().give_back()
        self._engaged = self.checked = False

    @property
    def _restore_pending(self) -> bool:
        jtc, holds_arm = self.trajectory_controller, not self.controllers.inactive
        return bool(
            jtc and not (self._engaged or self.taking) and jtc.originals(holds_arm=holds_arm)
        )

    @property
    def _may_switch(self) -> bool:
        return self._switched

    def _next_job(self) -> CallSequence:
        controllers, jtc = self.controllers, self.trajectory_controller
        if controllers.other_owners and not (controllers.active or self.taking):
            self._switched = False
        if jtc and self._restore_pending and self._settled and self._now >= self._retry_at:
            self._retry_at = self._now + RETRY_PERIOD
            yield from jtc.restore(holds_arm=not controllers.inactive)
            self._retry_at = 0.0
        elif jtc and self._engaged and not self.taking and jtc.differs(self._control.pid_gains):
            yield from jtc.tune(self._control.pid_gains)  # after a back-off
        else:
            yield from super()._next_job()

    def _offers_parameters(self) -> bool:
        return all(map(self._services.offers, ("names", "values", "set")))

    def _prepare(self) -> CallSequence:
        controllers, jtc = self.controllers, self.trajectory_controller
        if controllers.active and not self._switched:
            controllers.previous_owners = []
        if jtc:
            yield from self._wait_until(self._offers_parameters, READY_TIMEOUT)
            if not self._offers_parameters():
                raise HandOverError(f"{controllers.name} does not answer; check command_topic")
            yield from jtc.read()
        self.checked = self.taking
        yield from self._wait_until(
            lambda: self._arm.command_ready or not self.taking, READY_TIMEOUT
        )
        if not (self.taking and self._arm.command_ready):
            raise HandOverError(self.obstacle or "the hand-over was interrupted")
        self._engaged = True
        if jtc:
            yield from self._wait_until(lambda: controllers.inactive, _SETTLING_TIME)
            yield from jtc.tune(self._control.pid_gains)

    def _switch_to_ours(self) -> CallSequence:
        self._switched = True
        yield from super()._switch_to_ours()
        if jtc := self.trajectory_controller:
            yield from jtc.tune(self._control.pid_gains)  # only now do they take effect
