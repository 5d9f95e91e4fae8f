"""Topic names. Relative ones lie in an agent's namespace.

No name may be the start of another, because rqt_plot takes the first topic whose name matches.
A group's namespace, such as "/lab" or "" for none, goes before each full name but the shared ones.
"""

import re

from leaderless_consensus.errors import ConsensusError

#: A valid agent name: what ROS accepts as a namespace, except for "consensus".
AGENT_NAME = r"(?!consensus$)[A-Za-z](_?[A-Za-z0-9]){0,63}"

OBSERVER = "observer"
JOINT_STATES = "joint_states"
COMMAND = "effort_command"
SAMPLE = "sample"
GUARD_STATUS = "guard/status"
GUARD_CLAIM = "guard/claim"
GUARD_VIEW = "guard/view"
RESET = "reset"
AGENT_ERRORS = ("tracking_error", "velocity_error")
#: The monitor publishes these for each arm with a tool, in m and in rad.
TOOL_ERRORS = ("tool_error", "orientation_error")

GROUP = "consensus"
TRUTH = f"/{GROUP}/truth"
EVENTS = f"/{GROUP}/events"
STOP = f"/{GROUP}/stop"
#: Only the operator commands a speed. Every agent says which speed it allows.
SPEED_COMMAND, SPEED_STATUS = f"/{GROUP}/speed_command", f"/{GROUP}/speed_status"
#: The namespace of RViz and its publishers.
RVIZ = f"/{GROUP}/rviz"
#: These lie in the monitor's namespace.
SCENARIO = "scenario"
GROUP_ERRORS = ("position_error", "velocity_error", "model_error", "state_error")
#: All groups share these: two may want one driver, and ROS's tools look for one /diagnostics.
ANNOUNCEMENTS = f"/{GROUP}/bids"
DIAGNOSTICS = "/diagnostics"

#: Messages per second of wall time on the error topics, which are meant for live plots.
PLOT_RATE = 25.0
#: Seconds in which a new node discovers every running process. It often finds one only when that
#: next announces itself, which Fast DDS does every 3 s. The rest is for the exchange of endpoints.
DISCOVERY_TIME = 3.7


def group_namespace(text: str) -> str:
    """Return a namespace with a slash before it and none after it, or "" for the root."""
    name = f"/{text.removeprefix('/')}".removesuffix("/")
    if len(name) > 100 or not re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)*", name):
        raise ConsensusError(
            f"namespace: cannot use '{text}'. Write up to 100 letters, digits and underscores, "
            "with single slashes between the parts and no digit at the start of one, as in lab/left"
        )
    return name


def full_name(namespace: str, agent: str) -> str:
    """Return an agent's name with its group's namespace: lab/arm1, or arm1 if there is none."""
    return f"{namespace}/{agent}"[1:]


def status_name(agent: str) -> str:
    """Return the name of an agent's status on /diagnostics, given its `full_name`."""
    return f"leaderless_consensus: {agent}"


def namespace_flag(namespace: str) -> str:
    """Return what to append to a command, so that it reaches this group."""
    return f" --namespace {namespace}" if namespace else ""
