"""Run a series of service calls a little at a time, so that none blocks a control step."""

from collections.abc import Generator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

from leaderless_consensus.hardware.controllers import HandOverError

#: Seconds for which an answer is awaited. Loading a controller reads a library from the disk.
_TIMEOUTS = {"switch": 3.0, "load": 5.0, "configure": 5.0}
_OTHER_TIMEOUT = 1.0
#: These are asked a second time. A controller that has just been loaded can lose a first request.
_REPEATED = ("joints", "names", "values")


class Request(NamedTuple):
    """One service call.

    The manager answers "list" with a list of `ControllerInfo`. "load", "configure" and "switch"
    answer whether they worked. The first two take their controller from `activate`.

    The command controller answers "joints" with its parameter of that name, "names" with the names
    of all its parameters, and "values" with the value of each one in `values`. To "set" them it
    answers "", or why it did not.
    """

    kind: str
    activate: Sequence[str] = ()
    deactivate: Sequence[str] = ()
    values: Mapping[str, Any] = MappingProxyType({})


#: Yields a request and is sent its answer, or yields None to wait for the next poll.
CallSequence = Generator[Request | None, Any, None]


class Services(Protocol):
    """The controller manager, and the command controller's parameters. No method waits."""

    def offers(self, kind: str) -> bool:
        """Tell whether a server for this kind of request is there."""

    def ask(self, request: Request) -> None:
        """Send a request. Answers to earlier ones are dropped from now on."""

    def answer(self) -> Any:
        """Return the answer to the last request, or None if it has not come."""


class CallRunner:
    """Runs an endless `CallSequence`, with one request under way at a time."""

    def __init__(self, services: Services, calls: CallSequence) -> None:
        self._services, self._calls, self._deadline = services, calls, 0.0
        self._may_repeat = False
        #: The request that is under way.
        self.request: Request | None = None

    def poll(self, now: float) -> None:
        """Advance the sequence by a step. A request that times out raises inside the sequence."""
        repeating = False
        if self.request is None:
            self.request = next(self._calls)
        elif (answer := self._services.answer()) is not None:
            self.request = self._calls.send(answer)
        elif now <= self._deadline:
            return
        elif not (repeating := self._may_repeat):
            problem = f"ros2_control did not answer a request ({self.request.kind}); see its log"
            self.request = self._calls.throw(HandOverError(problem))
        if self.request is not None:
            self._may_repeat = self.request.kind in _REPEATED and not repeating
            self._deadline = now + _TIMEOUTS.get(self.request.kind, _OTHER_TIMEOUT)
            self._services.ask(self.request)
