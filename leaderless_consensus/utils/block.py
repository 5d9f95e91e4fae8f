"""A block: one mapping of a scenario file, such as an agent's `model` or `driver`."""

from typing import Any

Block = dict[str, Any]
#: What `init` writes for a value that it cannot know. A scenario that still has one is refused.
FILL_IN = "FILL_IN"


def takes_positions(agent: Block) -> bool:
    """Tell whether the arm of an agent's block is commanded in position, and not in torque."""
    return agent["control"].get("interface") == "position"


def trajectory_rate(agent: Block) -> float | None:
    """Return the most trajectories a second that an agent sends; None if it sends none."""
    return (agent.get("driver") or agent.get("plant") or {}).get("trajectory_rate")


def takes_direct_torque(agent: Block) -> bool:
    """Tell whether every torque on the arm of an agent's block comes from the agent's process."""
    return not (takes_positions(agent) or trajectory_rate(agent))
