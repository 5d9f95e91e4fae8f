"""Topic names. Relative ones lie in an agent's namespace.

No name may be the start of another, because rqt_plot takes the first topic whose name matches.
"""

#: What ROS accepts as a namespace, less the group's own.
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

GROUP = "consensus"
TRUTH = f"/{GROUP}/truth"
EVENTS = f"/{GROUP}/events"
STOP = f"/{GROUP}/stop"
BIDS = f"/{GROUP}/bids"
DIAGNOSTICS = "/diagnostics"
#: These lie in the monitor's namespace.
SCENARIO = "scenario"
GROUP_ERRORS = ("position_error", "velocity_error", "model_error", "state_error")

#: Messages per second of wall time on the error topics, which are for the eye.
PLOT_RATE = 25.0
