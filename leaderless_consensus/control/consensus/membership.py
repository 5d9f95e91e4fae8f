"""The observer on a real network: checks on messages, timeouts, and joining a group."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from leaderless_consensus.control.consensus.drift import Drift
from leaderless_consensus.control.consensus.instability import InstabilityDetector
from leaderless_consensus.control.consensus.message import Message
from leaderless_consensus.control.consensus.neighbour import Neighbour
from leaderless_consensus.control.consensus.observer import Observer
from leaderless_consensus.control.event import Event
from leaderless_consensus.control.settings import ObserverSettings
from leaderless_consensus.utils.arrays import BatchIndex, positive

#: A group that has run for this many seconds is established: a newcomer adopts its motion.
ESTABLISHED = 1.0
#: A message is malformed if its norm is this many times that of the agent's proposal, or of 1.
_MAX_NORM_RATIO = 100.0
#: An η that drifts may be larger, by this many times the way that it has had time to go.
_MAX_TRAVEL_RATIO = 10.0
#: It must still be below this.
_MAX_TRAVEL = 1e9


class Membership:
    """Decides what the observer listens to, and when it runs.

    Agents that start together run at once. One that starts alone waits, with its proposal frozen.
    If it hears an established group, it adopts that group's S and η. Otherwise it starts when
    everyone upstream is there, so that the order of starting does not change the agreed motion.

    Attributes:
        neighbours: Keyed by the batch member that receives, and the sender's name.
        waiting: Whether the observer has not started.
        absent: Whether the agent has left, and hears nothing.
        held_back: While this is set, an agent that waits neither starts nor adopts a motion.
        started_together: Whether it started at one instant with the others, and not by `join`.
    """

    def __init__(
        self,
        observer: Observer,
        neighbours: Sequence[Mapping[str, float]],
        settings: ObserverSettings,
        events: deque[Event],
    ) -> None:
        self._observer, self._events = observer, events
        *batch, self._size = observer.eta.shape
        self._timeout = positive("observer.timeout", settings.timeout)
        self._start_timeout = settings.start_timeout
        self._bounds = _MAX_NORM_RATIO * np.maximum(
            np.linalg.norm(observer.proposal, axis=(-2, -1)), 1
        )
        self.neighbours = {
            (member, name): Neighbour((*member, row), positive(f"neighbours.{name}", weight))
            for member, names in zip(np.ndindex(*batch), neighbours, strict=True)
            for row, (name, weight) in enumerate(names.items(), start=1)
        }
        self._rows = tuple(np.transpose([each.row for each in self.neighbours.values()]))
        self._weights = np.array([each.weight for each in self.neighbours.values()])
        self._instability = InstabilityDetector(observer)
        self._heard_S, self._heard_eta = np.zeros((self._size, self._size)), np.zeros(self._size)
        self._heard_drift = Drift(self._heard_S, self._heard_eta)
        self.waiting, self.absent, self.started_together = False, False, True
        self.held_back, self._group_size = False, 0
        self._since: float | None = None
        self._t = self._last_check = 0.0

    @property
    def established(self) -> bool:
        """Whether the group has run for long enough that its members have heard each other."""
        return not self.waiting and self._t - (self._since or 0.0) > ESTABLISHED

    def leave(self) -> None:
        """Forget everything and hear nothing, as if the process had ended."""
        self._observer.restart()
        self._instability.restart()
        self._since = None
        for key, old in self.neighbours.items():
            self.neighbours[key] = Neighbour(old.row, old.weight)
        self.waiting = self.absent = True

    def join(self, group_size: int) -> None:
        """Start afresh, and wait for a group of this many agents."""
        self.leave()
        self.absent, self.started_together, self._group_size = False, False, group_size

    def message(self, member: BatchIndex) -> Message:
        """Return the message for the agents that listen to this one."""
        S, eta = self._observer.S[member].copy(), self._observer.eta[member].copy()
        if self.waiting:
            return Message(self._t, S, eta, -1.0, self._depth())
        return Message(self._t, S, eta, self._t - (self._since or 0.0))

    def receive(self, sender: str, message: Message, member: BatchIndex, now: float | None) -> None:
        """Pass a neighbour's message to the observer, if it is valid and new."""
        neighbour = self.neighbours[member, sender]
        if now is None:
            now = message.stamp if self._since is None else self._t
        plausible = partial(self._plausible, self._bounds[member])
        if self.absent or not neighbour.accepts(message, now, self._size, plausible, self._timeout):
            return
        if message.running_for < 0:
            neighbour.depth = message.depth
            return
        if self.waiting and self.held_back:
            return
        neighbour.depth = math.inf
        if self.waiting and message.running_for > ESTABLISHED:
            self._observer.adopt(message)
            self.waiting, self._since = False, message.stamp - message.running_for
            self._events.append(Event(now, member, "joined", f"adopted the motion of {sender}"))
        if not self.waiting:
            self._observer.set_neighbour(neighbour.row, neighbour.weight, message)
            neighbour.last_used = message.stamp
            if neighbour.dropped:
                neighbour.dropped = False
                self._events.append(Event(now, member, "link_back", sender))

    def receive_together(self, messages: Message, now: float) -> bool:
        """Take a new message from each of `neighbours` in a running batch, along a leading axis.

        If any needs a closer look, take none and return False. Then pass each to `receive`.
        """
        stamp, neighbours = messages.stamp, self.neighbours.values()
        largest = abs(np.concatenate((messages.S, messages.eta), None)).max()
        usual = largest * (self._size + 1) < _MAX_NORM_RATIO and stamp >= now - self._timeout
        if not usual or any(each.dropped for each in neighbours):
            return False
        self._observer.set_neighbour(self._rows, self._weights, messages)
        for each in neighbours:
            each.last_used = each.newest = stamp
        return True

    def advance(self, t: float, *, following: bool = True) -> None:
        """Step the observer, if it runs or may now start. `following` is whether the arm does."""
        self._t = t
        if self._since is None:
            self._since = self._last_check = t
        if self.waiting and not (self.absent or self.held_back):
            complete = self._depth() >= self._group_size
            if complete or t - self._since >= self._start_timeout:
                self.waiting, self._since, self._last_check = False, t, t
                if not complete:
                    self._events.append(Event(t, (), "started_early", "not everyone upstream came"))
        if not self.waiting:
            self._observer.advance(t, following=following)

    def periodic_check(self) -> list[BatchIndex]:
        """Drop silent neighbours, and return the members whose S is unstable."""
        if self.waiting:
            return []
        t, observer = self._t, self._observer
        for (member, name), neighbour in self.neighbours.items():
            silent_for = t - max(neighbour.last_used, self._since or 0.0)
            if not neighbour.dropped and silent_for > self._timeout:
                neighbour.dropped, neighbour.newest = True, -math.inf
                observer.drop_neighbour(neighbour.row)
                self._events.append(Event(t, member, "link_lost", name))
        h, self._last_check = min(t - self._last_check, 1.0), t
        unstable = self._instability.update(h * observer.scales[0])
        for member in unstable:  # its arm is held from now on, but its numbers must stay finite
            etas, bound = observer.table[member][..., -1], self._bounds[member]
            np.clip(etas, -bound, bound, out=etas)
        return unstable

    def network_warnings(self) -> list[str]:
        """Return a warning for each neighbour that is awaited, silent, or off in its clock."""
        warnings = []
        if self.waiting:
            unheard = [name for (_, name), edge in self.neighbours.items() if edge.depth < 0]
            others = "the rest of the group" if self.held_back else "agents further upstream"
            warnings.append(f"waiting for {', '.join(unheard) or others}")
        for (_, name), edge in self.neighbours.items():
            if edge.dropped:
                warnings.append(f"{name} is silent")
            if edge.clock_warning:
                warnings.append(f"{name}: {edge.clock_warning}")
        return warnings

    def _plausible(self, bound: float, message: Message) -> bool:
        """Return whether the norm of [S | η] is below `bound`, but for how far η has drifted."""
        S, eta = message.S.ravel().tolist(), message.eta.tolist()
        if math.hypot(*S, *eta) < bound:
            return True
        if not (math.hypot(*S) < bound and math.hypot(*eta) < _MAX_TRAVEL):
            return False
        self._heard_S[...], self._heard_eta[...] = message.S, message.eta
        speed = math.hypot(*self._heard_drift.update().tolist())
        own_age = 0.0 if self._since is None else self._t - self._since
        travel = _MAX_TRAVEL_RATIO * speed * max(message.running_for, own_age)
        return speed < bound and math.hypot(*S, *eta) < bound + travel

    def _depth(self) -> float:
        """Return through how many edges upstream every agent is known to be there."""
        depths = (neighbour.depth for neighbour in self.neighbours.values())
        if self.absent or self.held_back:
            return 0
        return min(1 + min(depths, default=math.inf), self._group_size)
