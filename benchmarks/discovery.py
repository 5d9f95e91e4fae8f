"""How many of 40 DDS participants find all the others under localhost discovery, within 10 s."""

import time

import rclpy

from benchmarks.tools import new_domain, script, table

TRIED = 40


def main() -> None:
    """Print the table."""
    new_domain()
    with script("discovery") as process:
        found = [int(count) for count in process.stdout.readline().split()]
    table(
        ["find everyone", "the others find at most"],
        [[found.count(TRIED), max(set(found) - {TRIED}, default="")]],
    )


if __name__ == "__main__":
    nodes = []
    for i in range(TRIED):
        rclpy.init(context=(context := rclpy.Context()))
        nodes.append(rclpy.create_node(f"n{i}", context=context, start_parameter_services=False))
    time.sleep(10)
    print(*(len(node.get_node_names()) for node in nodes), flush=True)
