"""The processes that only watch a run: plots, RViz and a bag."""

from importlib.util import find_spec
from pathlib import Path

from leaderless_consensus.errors import ConsensusError
from leaderless_consensus.ros.launcher.options import RunOptions
from leaderless_consensus.ros.launcher.plan import Process
from leaderless_consensus.ros.launcher.rviz import rviz_commands
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.block import Block

#: More curves than these could not be told apart.
_MOST_CURVES = 10
#: The module that each viewer needs, and how to get it.
_NEEDS = {
    "rqt": ("rqt_plot", "sudo apt install ros-$ROS_DISTRO-rqt-plot, or use `run --plot`"),
    "bag": ("ros2bag", "sudo apt install ros-$ROS_DISTRO-rosbag2"),
}


def viewers(
    scenario: Scenario, folder: Path, monitor: Process, options: RunOptions
) -> tuple[list[Process], list[str]]:
    """Return the viewers that the options ask for, and a warning for each that is not installed."""
    group = f"{monitor.root}/{monitor.namespace}/"
    curves = [
        f"{monitor.root}/{name}/{scenario.plotted_error(name)}" for name in monitor.config["agents"]
    ]
    curves = [group + topics.GROUP_ERRORS[0], *curves[:_MOST_CURVES]]
    processes, warnings = [], []
    for role in dict.fromkeys(options.viewers):
        if role in _NEEDS and find_spec(_NEEDS[role][0]) is None:
            warnings.append(
                "{} is not installed, so the run goes on without it: {}".format(*_NEEDS[role])
            )
            continue
        config: Block = {"folder": str(folder.resolve())}
        if role in ("rqt", "bag"):
            config["topics"] = recorded_topics(scenario, monitor) if role == "bag" else curves
        viewer = Process(
            role, role, monitor.namespace, config, False, local=monitor.local, root=monitor.root
        )
        if role == "bag":  # which hands it on to the recorder
            config["enclave"] = viewer.enclave
        elif role == "rviz":
            try:
                config["commands"], rviz_warnings = rviz_commands(
                    scenario, folder, viewer, monitor.config["agents"]
                )
            except ConsensusError as error:
                warnings.append(str(error))
                continue
            warnings += rviz_warnings
        processes.append(viewer)
    return processes, warnings


def recorded_topics(scenario: Scenario, monitor: Process) -> list[str]:
    """Return what goes into a bag: all that `report` needs, and the arms' raw traffic."""
    names = [
        f"{monitor.root}/{monitor.namespace}/{topic}"
        for topic in (topics.SCENARIO, *topics.GROUP_ERRORS)
    ]
    names += [monitor.root + topics.TRUTH, monitor.root + topics.EVENTS, topics.DIAGNOSTICS]
    for name in scenario.agents:
        names += [f"{monitor.root}/{name}/{topic}" for topic in (topics.SAMPLE, topics.OBSERVER)]
        names += scenario.arm_topics(name)
    for name in scenario.with_tools:
        names += [f"{monitor.root}/{name}/{topic}" for topic in topics.TOOL_ERRORS]
    return names
