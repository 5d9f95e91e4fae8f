"""The base class of an agent's control loops."""

from rclpy.node import Node

from leaderless_consensus.control.agent import Agent
from leaderless_consensus.ros.nodes.arm.exchange import Exchange
from leaderless_consensus.ros.nodes.arm.reporter import Reporter
from leaderless_consensus.ros.nodes.base import PolledNode
from leaderless_consensus.utils.block import Block


class ArmLoop(PolledNode):
    """A control loop. The defaults suit an arm that nobody else commands.

    Attributes:
        why_not_ready: Why the arm cannot be activated now; empty if it can.
    """

    why_not_ready = ""

    def __init__(self, node: Node, config: Block, agent: Agent, epoch: int) -> None:
        self._agent, self._refusal = agent, ""
        self.exchange = Exchange(node, config, agent, epoch)
        self.reporter = Reporter(
            node, config, agent, epoch, self.details, self.exchange.speeds.speed
        )

    @property
    def busy(self) -> bool:
        """Whether the last `activate`, `deactivate` or `reset` is still under way."""
        return False

    def details(self) -> dict[str, str]:
        """Return values for /diagnostics. `refusal` says why the last activation failed."""
        return {"refusal": self._refusal}

    def activate(self) -> None:
        """Begin to follow the group."""
        agent = self._agent
        self._refusal = "" if agent.activate() else str(agent.fault or agent.objection)

    def deactivate(self) -> None:
        """Stop the arm."""
        self._agent.deactivate()

    def reset(self) -> None:
        """Clear the agent's fault."""
        self._agent.reset()
