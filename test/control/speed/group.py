"""Agents that start on their own, with perfect arms, on a network that a test can spoil."""

import heapq
import itertools

import numpy as np

from leaderless_consensus import Agent, Control, TwoLink
from leaderless_consensus.control.group_speed import GroupSpeed, SpeedSettings
from leaderless_consensus.control.speed.messages import SpeedCommand, SpeedStatus

RATE = 50
#: Each agent with those that it listens to. `a` hears nobody, and nobody hears `c`.
CHAIN = {"a": {}, "b": {"a": 1}, "c": {"b": 1}}


class Group:
    """Every η goes round the unit circle at 1 rad/s, so a distance is also a time.

    Attributes:
        delays: Gives the delays of the copies of one message. With none, it is lost.
        frozen: The agents whose processes do not run.
        sent: Every status so far.
    """

    def __init__(self, edges=CHAIN, delays=lambda: [0.0], **settings):
        self._edges, self.delays, self._settings = edges, delays, settings
        self.agents, self.speeds, self.frozen, self.sent = {}, {}, set(), []
        self._steps, self._queue, self._order = 0, [], itertools.count()
        for name in edges:
            self.start(name)

    @property
    def t(self):
        return self._steps / RATE

    @property
    def places(self):
        return np.array([agent.observer.eta for agent in self.agents.values()])

    @property
    def spread(self):
        return np.linalg.norm(self.places - self.places[0], axis=1).max()

    @property
    def scalings(self):
        return {agent.speed_scaling.at(self.t)[1] for agent in self.agents.values()}

    def start(self, name, **settings):
        """Start an agent afresh, as a new process would."""
        self.agents[name] = agent = Agent(
            TwoLink(),
            S0=[[0, 1], [-1, 0]],
            eta0=[0, 1],
            rate=RATE,
            neighbours=self._edges[name],
            control=Control(K=1, adaptation="none", blend=0.5),
        )
        agent.join(len(self._edges))
        known = {"name": name, "group_size": len(self._edges), "ramp_time": 0.3, "in_step": False}
        self.speeds[name] = GroupSpeed(agent, SpeedSettings(**known | self._settings | settings))

    def kill(self, name):
        del self.agents[name], self.speeds[name]

    def command(self, speed, to=None):
        """Give a command with the present tokens, and return it."""
        tokens = {status.agent: status.token for status in self.statuses()}
        self.repeat(command := SpeedCommand(speed, tokens), to)
        return command

    def statuses(self):
        """Ask for the statuses, as the operator's command does first."""
        self.repeat(SpeedCommand(None, {}))
        self.run(0.1)
        return {status.agent: status for status in self.sent}.values()

    def repeat(self, command, to=None):
        for name in to or self.speeds:
            self.speeds[name].obey(SpeedCommand.from_json(command.to_json()))

    def post(self, sender, receiver, message):
        for delay in self.delays():
            heapq.heappush(
                self._queue, (self.t + delay, next(self._order), sender, receiver, message)
            )

    def run(self, seconds):
        """Let time pass, and return the longest way that any η has gone."""
        travel = dict.fromkeys(self.agents, 0.0)
        for _ in range(round(seconds * RATE)):
            self._steps += 1
            arrived = []
            while self._queue and self._queue[0][0] < self.t:
                arrived.append(heapq.heappop(self._queue)[2:])
            for name in (name for name in self.agents if name not in self.frozen):
                before, ran = self.agents[name].observer.eta.copy(), self.agents[name].following
                self._step(name, [(sender, what) for sender, to, what in arrived if to == name])
                travel[name] += ran * np.linalg.norm(self.agents[name].observer.eta - before)
        return max(travel.values())

    def _step(self, name, messages):
        agent, speed, t = self.agents[name], self.speeds[name], self.t
        for text in (message for _, message in messages if isinstance(message, str)):
            speed.receive(SpeedStatus.from_json(text), t)
        speed.update(t)
        for sender, message in messages:
            if not isinstance(message, str):
                agent.receive(sender, message, now=t)
        agent.step(t, *(agent.target[:2] if agent.following else (agent.state[0], [0, 0])))
        if status := speed.status():
            self.sent.append(status)
        for other in self._edges:
            if status and other != name:
                self.post(name, other, status.to_json())
            if name in self._edges[other]:
                self.post(name, other, agent.message())
