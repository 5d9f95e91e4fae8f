"""The executable of every node: `leaderless-consensus-node ROLE [--ros-args ...]`."""

import argparse
import os
import signal
import sys

from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.ros.process import ARM_ROLES, LAUNCHER, VIEWERS, StopRequest
from leaderless_consensus.utils.garbage_collection import collect_less_garbage
from leaderless_consensus.utils.terminal import tolerate_any_locale


def main() -> int:
    """Run one node until it finishes or is told to stop, and return the exit code."""
    stop = StopRequest()
    tolerate_any_locale()
    collect_less_garbage()
    parser = argparse.ArgumentParser(description="One node of a run, as `run` starts it.")
    parser.add_argument("role", choices=(*ARM_ROLES, "plant", "monitor", *VIEWERS))
    parser.add_argument("namespaces", nargs="*", help="for several agents in one process")
    own = sys.argv[1 : sys.argv.index("--ros-args")] if "--ros-args" in sys.argv else None
    arguments = parser.parse_args(own)
    if arguments.role in ("rqt", "window", "rviz"):
        os.nice(10)  # drawing must not hold up a torque
    from leaderless_consensus.ros.nodes.spin import spin

    try:
        spin(arguments.role, arguments.namespaces, stop)
    except ConsensusError as error:
        if not (isinstance(error, RunError) and LAUNCHER in os.environ):  # the launcher reports it
            print(
                f"{'warning' if arguments.role in VIEWERS else 'error'}: {error}", file=sys.stderr
            )
        return error.exit_code
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0


if __name__ == "__main__":
    sys.exit(main())
