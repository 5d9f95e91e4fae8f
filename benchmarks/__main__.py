"""Run the named benchmarks, or the speed ones, and print their tables as Markdown."""

import argparse
import os
from importlib import import_module
from pathlib import Path

SPEED = ("lockstep", "step", "deadline", "simulate", "scale", "fleet", "discovery", "demo")
OTHERS = ("laws", "network", "hour", "soak")


def ticks() -> tuple[int, int]:
    """Return the processor time that a virtual machine's host has withheld, and all of it."""
    counts = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return counts[-1], sum(counts)


parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(SPEED + OTHERS))
names = parser.parse_args().names or SPEED
if unknown := set(names) - {*SPEED, *OTHERS}:
    parser.error(f"no benchmark {unknown.pop()}; there are {', '.join(SPEED + OTHERS)}")
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
for name in names:
    module = import_module(f"benchmarks.{name}")
    print(f"\n## {name}\n\n{module.__doc__}\n", flush=True)
    before = ticks()
    module.main()
    withheld, total = (now - then for now, then in zip(ticks(), before, strict=True))
    print(f"\nThe host withheld {withheld / total:.1%} of the processor time.", flush=True)
