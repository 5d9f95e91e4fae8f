"""One agent with two in-neighbours, in groups of 5 and 50, and those groups over ROS for 10 s.

The step is timed alone, with its share of the messages. The traffic is counted on the live topics
that the agent publishes or subscribes to at a rate in simulated time.
"""

import os
import time
from functools import partial

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from benchmarks.cases import fleet, write_scenario
from benchmarks.lockstep import DOMAINS
from benchmarks.tools import Run, interleaved, scratch, table
from leaderless_consensus import Results, load_scenario
from leaderless_consensus.ros.client import connect
from leaderless_consensus.scenario.build import build_agent
from leaderless_consensus.scenario.scenario import Block

SIZES, DURATION = (5, 50), 10
KINDS = {
    "std_msgs/msg/Float64MultiArray": Float64MultiArray,
    "sensor_msgs/msg/JointState": JointState,
}


def step_time(config: Block) -> float:
    """Return the mean µs of a step, on an arm that follows exactly."""
    agent, start = build_agent(config), time.perf_counter()
    for step in range(500):
        agent.step(step / 200, *agent.target[:2])
        if step % 4 == 0:
            message = agent.message()
            for name in config["neighbours"]:
                agent.receive(name, message)
    return 1e6 * (time.perf_counter() - start) / 500


def over_ros(size: int) -> list[float]:
    """Return arm0's bytes in a simulated second, the processes, the pace and the last errors."""
    os.environ["ROS_DOMAIN_ID"] = str(next(DOMAINS))
    with scratch() as folder, connect() as client:
        node, sizes, out = client.node, [], folder / "out"
        with Run(
            out,
            write_scenario(fleet(size), folder),
            "--speed",
            0,
            "--duration",
            "inf",
            "--timeout",
            120,
        ) as run:
            pace, processes = run.pace(0.5, DURATION), len(run.nodes())
            used = node.get_publisher_names_and_types_by_node("agent", "/arm0")
            used += node.get_subscriber_names_and_types_by_node("agent", "/arm0")
            for topic, (kind,) in used:
                if kind in KINDS:

                    def count(data: bytes, topic: str = topic) -> None:
                        sizes.append((topic, len(data)))

                    node.create_subscription(KINDS[kind], topic, count, 1000, raw=True)
            client.wait(lambda: False, 3)
            sizes.clear()
            client.wait(lambda: len(sizes) >= 2000, 60)
        steps = sum(topic.endswith("joint_states") for topic, _ in sizes)
        errors = Results(out).errors
        last = [errors[key][-100:].max() for key in ("position_error", "state_error")]
        return [sum(length for _, length in sizes) / steps * 200, processes, pace, *last]


def main() -> None:
    """Print the table."""
    with scratch() as folder:
        configs = {
            n: load_scenario(write_scenario(fleet(n), folder)).agent_config("arm0") for n in SIZES
        }
    steps = interleaved({str(n): partial(step_time, configs[n]) for n in SIZES}, 21).values()
    found = np.array([[step, *over_ros(size)] for step, size in zip(steps, SIZES, strict=True)])
    forms = (".0f", ".0f", ".0f", ".2f", ".0e", ".0e")
    rows = [[size, *map(format, row, forms)] for size, row in zip(SIZES, found, strict=True)]
    header = [
        "agents",
        "step (µs)",
        "traffic (bytes/s)",
        "processes",
        "pace",
        "position error",
        "state error",
    ]
    table(header, [*rows, ["ratio", *(f"{r:.2f}" for r in (found[1] / found[0])[:2]), *[""] * 4]])
