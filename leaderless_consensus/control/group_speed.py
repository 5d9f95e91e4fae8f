"""One agent's part in setting the group's speed scaling, and in stopping together.

Each agent tells all the others which speed it allows, from a date a little ahead. Every agent then
ramps to the lowest of these at that date. So any agent can slow the group, and it speeds up only
when all agree.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.control.event import Event
from leaderless_consensus.control.speed.messages import SpeedCommand, SpeedStatus
from leaderless_consensus.control.speed.peers import Peers, Restriction
from leaderless_consensus.control.speed.schedule import Schedule
from leaderless_consensus.control.speed.setting import SpeedSetting
from leaderless_consensus.utils.ticker import Ticker
from leaderless_consensus.utils.topics import DISCOVERY_TIME

#: Seconds by which a command or an event is dated ahead, so that every agent has it in time.
NOTICE = 0.3
#: The same for a stop or a driver's limit, which cannot wait so long.
SHORT_NOTICE = 0.1
#: Statuses per second, in a group that stops together.
HEARTBEAT_RATE = 50.0
#: An arm that stops together is silent after this many seconds. A shorter stall stops nobody.
SILENCE = 0.2
#: The most times in a second that the speed is planned anew.
_UPDATE_RATE = 100.0
#: In a group that does not stop together, the seconds for which a change is repeated often.
_BURST_TIME = 0.5
#: The most statuses a second that an agent then gets from all others together.
_BURST_LOAD = 500.0
#: The same afterwards, while the group is slowed. At full speed, none is sent.
_STEADY_LOAD = 50.0
#: The detail of the event with which an agent lifts its last limit.
FULL_SPEED = "allows the full speed"
#: An arm is in its place within this many rad of its reference.
_IN_PLACE = 0.02


@dataclass(frozen=True, kw_only=True)
class SpeedSettings:
    """What an agent knows of its group's speed before the run.

    Attributes:
        name: The agent's own name.
        group_size: The number of agents in the group.
        ramp_time: The seconds that a change takes. All agents must have the same.
        stop_together: The arms whose stop pauses the group.
        events: The time and the speed of each of the scenario's events, in order.
        paused: Whether the agent starts paused.
        simulated: Whether no arm of the group is real.
        in_step: Whether all agents take their steps at the same instants, from time 0 on.
        max_age: The seconds after which a status is too old to be used.
    """

    name: str
    group_size: int
    ramp_time: float
    stop_together: Sequence[str] = ()
    events: Sequence[Sequence[float]] = ()
    paused: bool = False
    simulated: bool = True
    in_step: bool = True
    max_age: float = 1.0


class GroupSpeed:
    """Sets an agent's `speed_scaling`.

    Before each of the agent's steps, call `receive` with the statuses that have arrived and then
    `update`. After the step, send what `status` returns to all other agents.
    """

    def __init__(self, agent: Agent, settings: SpeedSettings) -> None:
        self._agent, self._settings, self._name = agent, settings, settings.name
        self._setting = SpeedSetting(
            settings.name, paused=settings.paused, simulated=settings.simulated
        )
        others = [name for name in settings.stop_together if name != self._name]
        self._peers = Peers(others, settings.max_age)
        self._stops_others = self._name in settings.stop_together
        self._events = deque(settings.events)
        self._allowed, self._schedules = Schedule.constant(1.0, 0.0), set[Schedule]()
        self._t = self._since = self._origin = math.nan
        self._sent = self._burst_end = self._limit_changed = -math.inf
        self._following, self._in_place, self._driver_limit, self._logged = False, False, 1.0, ""
        # Agents that are in step all play the events alike, and need not tell each other.
        self._talks = bool(settings.stop_together) or not settings.in_step
        agent.speed_scaling.restart(
            0.0, 0.0 if settings.stop_together else self._setting.value, 0.0
        )
        self._heartbeat, self._update_tick = Ticker(HEARTBEAT_RATE), Ticker(_UPDATE_RATE)

    @property
    def reason(self) -> str:
        """Why the group does not run at full speed; empty if it does."""
        peers = self._peers
        slower = min((each.final for each in peers.schedules), default=1) < self._allowed.final
        return peers.reason if slower else self._own_reason

    def obey(self, command: SpeedCommand) -> None:
        """Take an operator's command, and answer it."""
        self._setting.obey(command)
        self._talks, self._burst_end = True, self._t + _BURST_TIME

    def receive(self, status: SpeedStatus, t: float) -> None:
        """Take in another agent's status, before the step at the time t."""
        if status.agent != self._name:
            if status.state == "joining":
                self._burst_end = t + _BURST_TIME
            if restriction := self._peers.receive(status, t):
                self._restrict(restriction)

    def update(self, t: float) -> None:
        """Plan the speed scaling, before the step at the time t."""
        last, self._t = self._t, t
        waiting = self._agent.membership.waiting
        if not (self._update_tick.due(t) or waiting):
            return
        if first := math.isnan(last):
            last = self._since = self._origin = t
        if t - last > SILENCE / 2:
            self._peers.excuse_silence(t - last)
        for restriction in self._peers.drop_silent(t):
            self._restrict(restriction)
        if self._agent.membership.absent:  # as if its process had ended, so it notices nothing
            self._following = self._in_place = False
        else:
            self._watch_arm(t)
        joining = waiting and not self._settings.in_step
        self._play_events(t, at_once=first or joining)
        self._allow(t + NOTICE, at_once=first)
        schedules = {self._allowed, *self._peers.schedules}
        if first or joining or schedules != self._schedules:
            self._schedules, lowest = schedules, Schedule.lowest(schedules)
            if first or joining:
                self._join(t, lowest.at(t))
            self._agent.speed_scaling.follow(last, lowest, self._settings.ramp_time)
        if waiting and (self._settings.stop_together or self._agent.speed_scaling.target < 1):
            self._agent.observer.date_proposal_from_start()

    def status(self) -> SpeedStatus | None:
        """Return the status to send after the last step; None if none is due."""
        t, agent, settings = self._t, self._agent, self._settings
        if not self._status_due(t):
            return None
        self._sent, (group_time, scaling, _) = t, agent.speed_scaling.at(t)
        state = "following" if self._following else "inactive"
        if agent.membership.waiting:
            state = "absent" if agent.membership.absent else "joining"
        own = [self._name] * (self._stops_others and not self._following)
        return SpeedStatus(
            agent=self._name,
            stamp=t,
            since=self._since,
            timeout=self._timeout,
            allowed=self._allowed,
            state=state,
            reason=self._own_reason,
            setting=self._setting.speed,
            commanded=self._setting.value,
            token=self._setting.token,
            scaling=scaling,
            target=agent.speed_scaling.target,
            group_time=group_time,
            age=t - self._origin,
            group_size=settings.group_size,
            stopped=(*own, *self._peers.stopped),
        )

    @property
    def _own_reason(self) -> str:
        if self._setting.value and self._stops_others and not self._in_place:
            doing = "reach its place" if self._following else "be activated"
            return f"waiting for {self._name} to {doing}"
        if self._driver_limit < self._setting.value:
            return f"slowed by the driver of {self._name}"
        return self._setting.reason

    @property
    def _timeout(self) -> float:
        if self._settings.stop_together:
            return max(SILENCE, 4 / self._agent.arm.rate)
        return max(self._settings.max_age, 10 * self._period(_STEADY_LOAD))

    def _period(self, load: float) -> float:
        return max(self._settings.group_size, 5) / load

    def _status_due(self, t: float) -> bool:
        if self._settings.stop_together:
            return self._heartbeat.due(t)
        if self._talks and (t < self._burst_end or self._agent.membership.waiting):
            return t >= self._sent + self._period(_BURST_LOAD)
        slowed = self._talks and self._allowed.final < 1
        return slowed and t >= self._sent + self._period(_STEADY_LOAD)

    def _watch_arm(self, t: float) -> None:
        """Allow no more than the agent's own arm can do."""
        agent, was_following = self._agent, self._following
        self._following = agent.following and not agent.faults
        silent_from = self._sent + self._timeout
        if self._stops_others and was_following and t > silent_from > -math.inf:
            # The others have stopped by now, and this agent must end at the same group time.
            self._restrict(Restriction(0.0, silent_from, f"the silence of {self._name}"))
        if was_following and not self._following:
            self._in_place, self._driver_limit = False, 1.0
            if self._stops_others:
                self._restrict(Restriction(0.0, t + SHORT_NOTICE, f"the stop of {self._name}"))
            elif control := agent.trajectory_control:
                cause = f"the driver of {self._name}"
                self._restrict(Restriction(control.preview.driver_scaling, t + SHORT_NOTICE, cause))
        if self._following and self._stops_others and not self._in_place:
            self._in_place = self._has_arrived(t)
        if self._following and agent.trajectory_control and t >= self._limit_changed + SHORT_NOTICE:
            limit = agent.trajectory_control.preview.speed_limit
            if limit != self._driver_limit:
                self._driver_limit, self._limit_changed = limit, t
                self._allow(t + SHORT_NOTICE)

    def _has_arrived(self, t: float) -> bool:
        """Tell whether the arm has blended in. At the start, the observers must also agree."""
        agent = self._agent
        agreed = agent.agreement.reached or agent.speed_scaling.at(t)[0] > 0
        near = np.abs(agent.state[0] - agent.target[0]).max() < _IN_PLACE
        return bool(agreed and near and not agent.blending)

    def _play_events(self, t: float, *, at_once: bool) -> None:
        while self._events and (date := self._origin + self._events[0][0]) <= t + NOTICE:
            if at_once and date > t:
                break
            self._setting.play_event(self._events.popleft()[1])
            self._allow(max(date, t), at_once=at_once)

    def _restrict(self, restriction: Restriction) -> None:
        if restriction.speed < 1:
            self._setting.lower(restriction.speed, restriction.cause)
            self._allow(restriction.date, urgent=True)

    def _allow(self, date: float, *, at_once: bool = False, urgent: bool = False) -> None:
        """Put the speed that the agent now allows into its schedule, from `date` on.

        An `urgent` call also brings forward a slowing down that is already planned.
        """
        waits = self._stops_others and not self._in_place
        speed = 0.0 if waits else min(self._setting.value, self._driver_limit)
        if at_once:
            self._allowed = Schedule.constant(speed, date := self._t)
        elif speed != (before := self._allowed).final or (urgent and speed < before.at(date)):
            # A group that stops together has a quick ramp. Several in a row set it off gently.
            stair_time = self._settings.ramp_time / 2 if self._settings.stop_together else 0.0
            self._allowed = before.changed(date, speed, stair_time)
            self._burst_end = self._t + _BURST_TIME
        if (reason := self._own_reason) != self._logged:
            self._logged = reason
            for member in np.ndindex(*self._agent.arm.shape[:-1]):
                event = Event(date, member, "speed_scaling", reason or FULL_SPEED)
                self._agent.events.append(event)

    def _join(self, t: float, speed: float) -> None:
        """Take the speed and the time of a group that runs. Until they are known, wait."""
        agent, peers, settings = self._agent, self._peers, self._settings
        if running := peers.steady_at(t, speed):
            agent.speed_scaling.restart(t, speed, running.group_time + speed * (t - running.stamp))
            self._origin = running.stamp - running.age
        else:
            agent.speed_scaling.restart(t, speed, 0.0)
            self._origin = t
        everyone = len(peers.statuses) + 1 >= settings.group_size
        listened = settings.in_step or everyone or t > self._since + DISCOVERY_TIME
        agent.membership.held_back = not (running or (listened and not peers.running(t)))
