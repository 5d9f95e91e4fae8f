"""An agent's mode, and every transition between modes."""

from collections import deque
from enum import Enum

from leaderless_consensus.control.event import Event
from leaderless_consensus.control.safety.faults import Fault
from leaderless_consensus.control.safety.hold import Hold
from leaderless_consensus.control.safety.runaway import RunawayDetector
from leaderless_consensus.utils.arrays import Array, BatchIndex, members

#: After these faults, the last torques are no measure of the arm's load.
_BAD_LOAD_FAULTS = {"tracking_error", "velocity_limit", "law_failed", "oscillation"}
_BAD_LOAD_FAULTS |= {"no_response", "controller_lost", "runaway"}


class Mode(Enum):
    """Where the commands come from."""

    IDLE = "nowhere: another controller has the arm"
    STARTING = "the hold, until the observer runs"
    FOLLOWING = "the law, except for members of a batch that have a fault"
    HOLDING = "the hold"


#: For each transition, the mode that follows each mode. One that is not listed stays.
_TRANSITIONS = {
    "activate": {Mode.IDLE: Mode.STARTING, Mode.HOLDING: Mode.STARTING},
    "start": {Mode.STARTING: Mode.FOLLOWING},
    "hold": {Mode.STARTING: Mode.HOLDING, Mode.FOLLOWING: Mode.HOLDING},
    "take_over": dict.fromkeys(Mode, Mode.HOLDING),
    "release": dict.fromkeys(Mode, Mode.IDLE),
}


class ModeMachine:
    """Makes the transitions, and engages or releases the hold. q is where the arm stands.

    Attributes:
        mode: The present mode.
        following: Whether that is `FOLLOWING`. Every step asks, and an enum is slow to look up.
        faults: The latched fault of each member of the batch that has one.
    """

    def __init__(self, hold: Hold, runaway: RunawayDetector, events: deque[Event]) -> None:
        self._hold, self._runaway, self._events = hold, runaway, events
        self.mode, self.following = Mode.IDLE, False
        self.faults: dict[BatchIndex, Fault] = {}

    def activate(self) -> bool:
        """Ask for the law to start, and return whether that is allowed."""
        if not self.faults:
            self._transition("activate")
        return not self.faults

    def start(self, q: Array) -> None:
        """Leave the arm to the law."""
        self._hold.reset_pose(q)
        self._hold.release()
        self._runaway.clear()
        self._transition("start")

    def deactivate(self, q: Array) -> None:
        """Hold every member."""
        for member in members(self._hold.held[..., 0] == 0):
            self._hold.engage(q, member)
        self._transition("hold")

    def take_over(self, q: Array, command: Array | None) -> None:
        """Hold, going on from the last command of the controller that had the arm."""
        self.deactivate(q)
        self._hold.continue_from(q, command)
        self._runaway.clear()
        self._transition("take_over")

    def seize(self) -> None:
        """If idle, hold, going on from the agent's own last command."""
        if self.mode is Mode.IDLE:
            self._transition("take_over")

    def release(self, q: Array) -> None:
        """Leave the arm to another controller."""
        self.deactivate(q)
        self._transition("release")

    def stop(self, t: float, q: Array, fault: Fault, member: BatchIndex) -> None:
        """Latch a member's first fault, and hold it."""
        if member in self.faults:
            return
        self.faults[member] = fault
        self._events.append(Event(t, member, "fault", str(fault)))
        if not self._hold.held[member]:
            self._hold.engage(q, member, discard_load=fault.kind in _BAD_LOAD_FAULTS)
        if self._hold.held.all():
            self._transition("hold")

    def reset(self, t: float, q: Array) -> None:
        """Clear the faults and hold at q. An arm that follows without one goes on."""
        if self.faults or not self.following:
            self.deactivate(q)
            self._hold.reset_pose(q)
            self._runaway.clear()
            self._events.extend(Event(t, member, "reset", "") for member in self.faults)
            self.faults.clear()

    def _transition(self, transition: str) -> None:
        self.mode = _TRANSITIONS[transition].get(self.mode, self.mode)
        self.following = self.mode is Mode.FOLLOWING
