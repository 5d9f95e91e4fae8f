"""Run the named benchmarks, or the speed ones, and print their tables as Markdown."""

import argparse
import os
from importlib import import_module

SPEED = (
    "lockstep",
    "step",
    "deadline",
    "simulate",
    "commands",
    "scale",
    "fleet",
    "discovery",
    "demo",
    "clearance",
)
OTHERS = ("laws", "rough", "sizes", "servo", "paths", "network", "hour", "soak")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SPEED + OTHERS))
names = parser.parse_args().names or SPEED
if unknown := set(names) - {*SPEED, *OTHERS}:
    parser.error(f"no benchmark {unknown.pop()}; there are {', '.join(SPEED + OTHERS)}")
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
tools = import_module("benchmarks.tools")  # NumPy must see those settings
for name in names:
    module = import_module(f"benchmarks.{name}")
    print(f"\n## {name}\n\n{module.__doc__}\n", flush=True)
    steal = tools.StealTime()
    module.main()
    print(f"\nThe host withheld {steal.per_cent():.1f}% of the processor time.", flush=True)
