"""An agent's own speed setting, and who may change it."""

import secrets

from leaderless_consensus.control.speed.messages import SpeedCommand

_OPERATOR, _EVENT = "the operator", "an event"


class SpeedSetting:
    """Anyone may lower it. Only a person raises it, or an event while no person has set it.

    Args:
        name: The agent's name.
        paused: Whether a person has started the agent paused.
        simulated: Whether no arm of the group is real. Only then may an event stand in for the
            person who resumes after a stop.

    Attributes:
        speed: The speed while it is not paused, above 0.
        token: As in `SpeedStatus`.
    """

    def __init__(self, name: str, *, paused: bool, simulated: bool) -> None:
        self._name, self._simulated, self._events_may_raise = name, simulated, True
        self.speed, self._set_by, self._paused_by = 1.0, "", ""
        self.token = _new_token()
        if paused:
            self.obey(SpeedCommand(0.0, {}))

    @property
    def value(self) -> float:
        """The speed that it allows."""
        return 0.0 if self._paused_by else self.speed

    @property
    def reason(self) -> str:
        """Why that is below 1; empty if it is not."""
        if self._paused_by:
            return f"paused by {self._paused_by}"
        return f"set to {self.speed:g} by {self._set_by}" if self.speed < 1 else ""

    def obey(self, command: SpeedCommand) -> None:
        """Take an operator's command."""
        speed, tokens = command
        if speed is None:
            return
        if not (speed and tokens):
            self.lower(speed, _OPERATOR)
        elif tokens.get(self._name) == self.token:
            self._set(speed, _OPERATOR)
        self._events_may_raise = False

    def play_event(self, speed: float) -> None:
        """Take a scenario's event."""
        if self._events_may_raise:
            self._set(speed, _EVENT)
        else:
            self.lower(speed, _EVENT)

    def lower(self, speed: float, by: str) -> None:
        """Allow at most this speed. Any command to speed up that is on its way becomes void."""
        self.token = _new_token()
        self._events_may_raise &= self._simulated
        if not speed:
            self._paused_by = self._paused_by or by
        elif speed < self.speed:
            self.speed, self._set_by = speed, by

    def _set(self, speed: float, by: str) -> None:
        self.token, self._paused_by = _new_token(), "" if speed else by
        if speed:
            self.speed, self._set_by = speed, by


def _new_token() -> str:
    return secrets.token_hex(6)
