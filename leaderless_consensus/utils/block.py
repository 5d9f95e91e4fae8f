"""A block: one mapping of a scenario file, such as an agent's `model` or `driver`."""

from collections.abc import Iterable
from typing import Any

Block = dict[str, Any]
#: What `init` writes for a value that it cannot know. A scenario that still has one is refused.
FILL_IN = "FILL_IN"


def takes_positions(agent: Block) -> bool:
    """Tell whether the arm of an agent's block is commanded in position, and not in torque."""
    return agent["control"].get("interface") == "position"


def any_takes_torques(agents: Iterable[Block]) -> bool:
    """Tell whether the arm of any of these agents' blocks is commanded in torque."""
    return not all(map(takes_positions, agents))


def trajectory_rate(agent: Block) -> float | None:
    """Return the most trajectories a second that an agent sends; None if it sends none."""
    return (agent.get("driver") or agent.get("plant") or {}).get("trajectory_rate")


def has_own_law(agent: Block) -> bool:
    """Tell whether an agent's block names a user's class as its law."""
    return ":" in agent["control"].get("adaptation", "")


def timing_key(path: Block) -> tuple[int, tuple[float, ...]]:
    """Return what paths must share to keep step: the number of points, and any times."""
    return len(path.get("points", ())), tuple(path.get("times", ()))


def has_path(agent: Block) -> bool:
    """Tell whether an agent's block has an `output.path`."""
    return "path" in agent.get("output", {})


def motion_key(agents: Iterable[Block]) -> str:
    """Return the key that sets the size of these agents' motion, for a message."""
    return "output.path" if any(map(has_path, agents)) else "output.matrix"


def probes_inertia(agent: Block) -> bool:
    """Tell whether the agent of a resolved block measures its inertia before it starts."""
    return "K" not in agent["control"] and agent["control"].get("probe", False)


def takes_direct_torque(agent: Block) -> bool:
    """Tell whether every torque on the arm of an agent's block comes from the agent's process."""
    return not (takes_positions(agent) or trajectory_rate(agent))
