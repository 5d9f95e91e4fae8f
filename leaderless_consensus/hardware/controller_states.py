"""Which controllers have an arm's joints, as the controller manager last reported."""

import json
from collections.abc import Mapping
from typing import Any

from leaderless_consensus.hardware.controllers import (
    ControllerInfo,
    HandOverError,
    command_controller,
    joint_indices,
    owners_of,
    require_interface,
)
from leaderless_consensus.hardware.service_calls import CallSequence, Request, Services


class ControllerStates:
    """Queries ros2_control, and never changes a controller's state.

    Attributes:
        name: The name of the command controller, which takes the agent's commands.
        interface: What the agent commands, "effort" or "position".
        has_manager: Whether a controller manager has answered.
        state: The command controller's lifecycle state; empty if it is not loaded.
        loaded: Every controller that the manager has loaded.
        other_owners: The other active controllers that command the arm's joints.
        previous_owners: The last such controllers. The arm is given back to these.
        left_uncontrolled: Whether the command controller has stopped, and none has replaced it.
        joint_order: For each entry of a command, the index of its joint in the model. None until
            the command controller is known to command exactly the arm's joints.
        mismatch: Why the command controller does not suit the arm; empty if no reason is known.
    """

    def __init__(self, services: Services, driver: Mapping[str, Any], interface: str) -> None:
        self._services, self._joints = services, driver["joints"]
        self.name = command_controller(driver["command_topic"]).rpartition("/")[2]
        self.interface, self._gives_back = interface, driver.get("gives_back", True)
        self._is_forward = driver.get("command_type") != "trajectory"
        self.has_manager = self.left_uncontrolled = False
        self.state = self.mismatch = ""
        self.loaded: list[ControllerInfo] = []
        self.other_owners: list[str] = []
        self.previous_owners: list[str] = []
        self.joint_order: list[int] | None = None

    @property
    def active(self) -> bool:
        """Whether the command controller is known to be active."""
        return self.state == "active"

    @property
    def inactive(self) -> bool:
        """Whether the command controller is known not to be active, so commands are ignored."""
        return self.has_manager and not self.active

    @property
    def configured(self) -> bool:
        """Whether the command controller is known to subscribe to its commands."""
        return self.state in ("inactive", "active")

    @property
    def snapshot_json(self) -> str:
        """What an agent and its guard must both have seen before a switch, as JSON."""
        return json.dumps(
            {"state": self.state, "holders": self.other_owners, "order": self.joint_order}
        )

    def refresh(self, *, reread_joints: bool = False) -> CallSequence:
        """List the controllers, and read the command controller's joints if unknown or asked to."""
        if self.has_manager or self._services.offers("list"):
            self._update((yield Request("list")))
        if reread_joints or (self.has_manager and not self.configured):
            self.joint_order, self.mismatch = self.joint_order if self.configured else None, ""
        if (reread_joints or self.joint_order is None) and not self.mismatch:
            yield from self._read_joints()

    def _update(self, loaded: list[ControllerInfo]) -> None:
        was_ours = self.active or self.left_uncontrolled
        self.has_manager, self.loaded = True, loaded
        self.state = next((one.state for one in loaded if one.name == self.name), "")
        self.other_owners = owners_of(loaded, self.name, self._joints)
        if self.other_owners and self._gives_back:
            self.previous_owners = self.other_owners
        self.left_uncontrolled = was_ours and not (self.active or self.other_owners)

    def _read_joints(self) -> CallSequence:
        if not self._services.offers("joints") or (self.has_manager and not self.configured):
            return
        listed = yield Request("joints")
        try:
            for own in (one for one in self.loaded if one.name == self.name and self._is_forward):
                require_interface(own, self._joints, self.interface)
            # A controller of the user's own may have no such parameter.
            self.joint_order = joint_indices(self.name, listed or self._joints, self._joints)
        except HandOverError as error:
            self.joint_order, self.mismatch = None, str(error)
