"""The hand-over: take an arm from its ros2_control controller, and give it back.

To take it: load and configure the command controller, check its joints, send it the holding torque
for a moment, and switch. To give it back: wait until the arm is at rest or the hold fails, and
switch to the controllers that had it. A switch that fails halfway is undone.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from leaderless_consensus.hardware.controller_states import ControllerStates
from leaderless_consensus.hardware.controllers import HandOverError, not_loaded_error
from leaderless_consensus.hardware.service_calls import CallRunner, CallSequence, Request, Services

#: Seconds after the first joint state within which the driver's services are discovered.
_DISCOVERY_TIME = 0.5
#: Seconds for which the holding torque is sent before the command controller is activated.
_PRELOAD_TIME = 0.25
#: Seconds to wait for that, or for the command controller's parameter service.
READY_TIMEOUT = 4.0
#: Seconds after which an arm that has not come to rest is given back all the same.
_REST_TIMEOUT = 1.5
#: Seconds between two attempts to give an arm back.
RETRY_PERIOD = 1.0
#: Why an agent cannot be activated while its guard's torques reach the arm.
GUARD_HOLDS = "the guard holds the arm"


class ArmStatus(NamedTuple):
    """What the process that polls a `HandOver` knows of the arm.

    Attributes:
        has_state: Joint states are arriving.
        may_command: This process is the one that may command the arm, and so switch controllers.
        command_ready: The holding torque is being sent, and the guard is ready to take over.
        at_rest: The hold has brought the arm to rest.
        hold_failing: The arm is drifting away or speeding up in spite of the hold.
    """

    has_state: bool = False
    may_command: bool = False
    command_ready: bool = False
    at_rest: bool = False
    hold_failing: bool = False


class HandOver:
    """Decides on each call to the controller manager. The agent and its guard each have one.

    Between hand-overs it lists the controllers every `period` seconds, to notice others' switches.

    Attributes:
        discovery_done: Whether the first search for a controller manager has ended.
        taking: Whether a `take` is under way.
        switch_requested: Whether the last `take` has come as far as asking for its switch.
        refusal: Why the last `take` failed; empty if it did not.
        events: Events for the caller to pop, each a kind and a detail. The kinds are "taken",
            "returned", "not_returned" and "lost".
    """

    def __init__(
        self,
        services: Services,
        driver: Mapping[str, Any],
        period: float,
        interface: str = "effort",
    ) -> None:
        self.controllers = ControllerStates(services, driver, interface)
        self._services, self._period = services, period
        self._named_manager = driver.get("controller_manager")
        self._driver_resumes = driver.get("resumes", False)
        self.discovery_done = self.taking = self.switch_requested = False
        self._return_failed = self._reread_joints = False
        self.refusal = ""
        self.events: deque[tuple[str, str]] = deque(maxlen=100)
        self._now, self._arm, self._refresh_at, self._retry_at = 0.0, ArmStatus(), 0.0, 0.0
        #: When `give_back` was called; None if the arm is to be kept.
        self._return_asked_at: float | None = None
        #: Whether the previous controllers were activated only because the command controller had
        #: stopped. They are deactivated again if it comes back.
        self._fallback_active = False
        self._runner = CallRunner(services, self._run())

    @property
    def awaiting_answer(self) -> bool:
        """Whether a service call is awaiting its answer."""
        return self._runner.request is not None

    @property
    def switching(self) -> bool:
        """Whether a switch of controllers is awaiting its answer."""
        return self._runner.request is not None and self._runner.request.kind == "switch"

    @property
    def return_requested(self) -> bool:
        """Whether the arm is to be given back."""
        return self._return_asked_at is not None

    @property
    def returning(self) -> bool:
        """Whether a switch is under way or a return is pending, and no attempt has failed."""
        pending = self.return_requested and self._can_switch_back
        return (self.switching or pending or self._needs_fallback) and not self._return_failed

    def poll(self, now: float, arm: ArmStatus) -> None:
        """Advance to the monotonic time `now`, without blocking."""
        self._now, self._arm = now, arm
        self._runner.poll(now)

    def take(self) -> None:
        """Begin to switch from whatever controller has the joints to the command controller."""
        self.taking, self.switch_requested, self.refusal = True, False, ""
        self._return_asked_at, self._return_failed = None, False

    def give_back(self) -> None:
        """Cancel a `take`, and return the arm once it is at rest."""
        self.taking, self._return_failed = False, False
        if self._return_asked_at is None:
            self._return_asked_at = self._now

    def cancel_return(self) -> None:
        """Cancel a `give_back`."""
        self._return_asked_at = None

    def refresh_soon(self) -> None:
        """List the controllers at the next chance, without waiting for the period to end.

        An inactive command controller is also asked for its joints. It may have been reloaded with
        other joints between two lists, which a list does not show.
        """
        self._refresh_at, self._reread_joints = -math.inf, True

    @property
    def _may_switch(self) -> bool:
        """Whether the arm is this hand-over's to switch to the previous controllers."""
        return True

    @property
    def _can_switch_back(self) -> bool:
        controllers = self.controllers
        return controllers.active and bool(controllers.previous_owners) and self._may_switch

    @property
    def _settled(self) -> bool:
        """Whether the arm is at rest, or has had its time for that since `give_back`."""
        asked = self._return_asked_at
        return asked is None or self._arm.at_rest or self._now > asked + _REST_TIMEOUT

    @property
    def _needs_fallback(self) -> bool:
        """Whether no controller has the arm, and the driver will not reactivate one by itself."""
        controllers = self.controllers
        return (
            controllers.left_uncontrolled
            and bool(controllers.previous_owners)
            and self._may_switch
            and not self._driver_resumes
        )

    def _run(self) -> CallSequence:
        yield from self._wait_until(lambda: self._arm.has_state, math.inf)
        yield from self._wait_until(lambda: self._services.offers("list"), _DISCOVERY_TIME)
        while True:
            try:
                yield from self._next_job()
                self.discovery_done = True
            except HandOverError as error:
                if self.taking:
                    self.refusal = str(error)
                    self.give_back()
                else:
                    self._return_failed = True
            yield None

    def _next_job(self) -> CallSequence:
        """Do the most urgent job: take the arm, give it back, or list the controllers."""
        controllers, arm, now = self.controllers, self._arm, self._now
        settled = self.return_requested and self._settled
        due = self._can_switch_back and (settled or arm.hold_failing)
        if self.taking:
            yield from self._take()
        elif (due or self._needs_fallback) and arm.may_command and now >= self._retry_at:
            yield from self._give_back()
        elif now >= self._refresh_at:
            yield from self._monitor()
        elif not controllers.active:
            self._return_asked_at = None

    def _take(self) -> CallSequence:
        controllers = self.controllers
        yield from controllers.refresh(reread_joints=True)
        if self._named_manager and not controllers.has_manager:
            raise HandOverError(
                f"{self._named_manager} does not answer, or controller_manager_msgs is not "
                "installed. Check driver.controller_manager, or set it to null and switch by hand."
            )
        if not (self._arm.may_command or controllers.inactive):
            raise HandOverError(GUARD_HOLDS)
        if controllers.has_manager:
            yield from self._configure()
        if controllers.mismatch:
            raise HandOverError(controllers.mismatch)
        yield from self._prepare()
        if controllers.has_manager and (controllers.other_owners or not controllers.active):
            yield from self._switch_to_ours()
        self.taking = self._fallback_active = False

    def _prepare(self) -> CallSequence:
        """Do what the command controller needs before the switch. A forward one needs nothing."""
        yield from ()

    def _configure(self) -> CallSequence:
        controllers = self.controllers
        for kind, state in (("load", ""), ("configure", "unconfigured")):
            if controllers.state == state:
                yield Request(kind, [controllers.name])
                yield from controllers.refresh()
        if not controllers.state:
            raise not_loaded_error(controllers.name, controllers.loaded, controllers.interface)
        if not controllers.configured:
            raise HandOverError(
                f"{controllers.name} could not be configured. It needs the parameter `joints`, and "
                "`interface_name` or `command_interfaces`; see the controller manager's log."
            )
        yield from self._wait_until(lambda: self._services.offers("joints"), READY_TIMEOUT)
        yield from controllers.refresh()
        if controllers.joint_order is None and not controllers.mismatch:
            raise HandOverError(f"{controllers.name} does not report its joints; see its log")

    def _switch_to_ours(self) -> CallSequence:
        """Switch, once the command controller has had the holding torque without a break."""
        controllers, deadline, since = self.controllers, self._now + READY_TIMEOUT, self._now
        while self.taking and self._now < since + _PRELOAD_TIME:
            if self._now > deadline:
                raise HandOverError("the guard does not confirm the holding torque; see its log")
            since = since if self._arm.may_command and self._arm.command_ready else self._now
            yield None
        yield from controllers.refresh()
        if not (self.taking and self._arm.may_command and self._arm.command_ready):
            raise HandOverError("the hand-over was interrupted")
        if controllers.joint_order is None:
            problem = f"{controllers.name} was unloaded or changed during the hand-over"
            raise HandOverError(controllers.mismatch or problem)
        owners, self.switch_requested = controllers.other_owners, True
        yield Request("switch", [] if controllers.active else [controllers.name], owners)
        yield from controllers.refresh()
        if not controllers.active or controllers.other_owners:
            if owners and not controllers.other_owners:  # the switch failed halfway: undo it
                yield Request("switch", activate=owners)
                yield from controllers.refresh()
            raise HandOverError(
                f"the controller manager refused to activate {controllers.name}. Its log says why: "
                f"the hardware may offer no {controllers.interface} interface, or not in its "
                "present state, or not beside another active controller."
            )
        self.events.append(("taken", f"from {', '.join(owners) or 'no controller'}"))

    def _give_back(self) -> CallSequence:
        controllers, self._retry_at = self.controllers, self._now + RETRY_PERIOD
        previous, self._fallback_active = controllers.previous_owners, not controllers.active
        ours = [controllers.name] if controllers.active else []
        stopped = [name for name in previous if name not in controllers.other_owners]
        yield Request("switch", activate=stopped, deactivate=ours)
        yield from controllers.refresh()
        if controllers.other_owners and not controllers.active:
            self._return_asked_at, self._retry_at, self._return_failed = None, 0.0, False
            self.events.append(("returned", f"to {', '.join(controllers.other_owners)}"))
            return
        if ours and controllers.left_uncontrolled:  # the switch failed halfway: hold the arm again
            yield Request("switch", activate=ours)
            yield from controllers.refresh()
        if not self._return_failed:
            detail = f"the controller manager refused to activate {', '.join(previous)}"
            self.events.append(("not_returned", detail))
        self._return_failed = True

    def _monitor(self) -> CallSequence:
        """List the controllers, and respond to any switch that someone else has made."""
        controllers, self._refresh_at = self.controllers, self._now + self._period
        was_active, others_before = controllers.active, controllers.other_owners
        reread, self._reread_joints = self._reread_joints and controllers.inactive, False
        yield from controllers.refresh(reread_joints=reread)
        if not self._arm.may_command:
            return
        if was_active and not controllers.active:
            self._return_asked_at = None
            self.events.append(("lost", f"someone deactivated {controllers.name}"))
        elif was_active and controllers.other_owners and not others_before:
            beside = (
                f"someone activated {', '.join(controllers.other_owners)} beside {controllers.name}"
            )
            self.events.append(("lost", beside))
            yield from self._give_back()
        elif (
            controllers.active
            and not was_active
            and self._fallback_active
            and controllers.other_owners
        ):
            self._fallback_active = False
            yield Request("switch", deactivate=controllers.other_owners)
            yield from controllers.refresh()

    def _wait_until(self, done: Callable[[], bool], seconds: float) -> CallSequence:
        deadline = self._now + seconds
        while not done() and self._now < deadline:
            yield None
