"""Topic names. Relative ones lie in an agent's namespace.

No name may be the start of another, because rqt_plot takes the first topic whose name matches.
"""

OBSERVER = "observer"
JOINT_STATES = "joint_states"
COMMAND = "effort_command"
SAMPLE = "sample"
AGENT_ERRORS = ("tracking_error", "velocity_error")

GROUP = "consensus"
TRUTH = f"/{GROUP}/truth"
RECORDING = f"/{GROUP}/recording"
GROUP_ERRORS = ("position_error", "velocity_error", "model_error", "state_error")

#: Messages per second of wall time on the error topics, which are for the eye.
PLOT_RATE = 25.0
