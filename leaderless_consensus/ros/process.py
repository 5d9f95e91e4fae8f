"""What a node's process and its launcher share: the roles of nodes, and how a process ends."""

import os
import signal

#: The environment variable that holds the launcher's process id. Nodes end when that process does.
LAUNCHER = "LEADERLESS_CONSENSUS_LAUNCHER"
#: The roles that serve one arm. The others serve the group.
ARM_ROLES = ("agent", "guard")
#: The roles that only watch. The run goes on when one of them ends.
VIEWERS = ("rqt", "window", "bag", "rviz")
#: A variable and its value. A process that is killed can leave a lock in shared memory, on which
#: another would hang.
NO_SHARED_MEMORY = "FASTDDS_BUILTIN_TRANSPORTS", "UDPv4"
#: Seconds that a process may take to leave the ROS graph.
_LEAVING_TIME = 3


def limit_leaving() -> None:
    """End this process if it still runs in a few seconds. Call it before its last node goes.

    If discovery is busy at that moment, Fast DDS waits for it without a time limit. In a build for
    a glibc older than 2.30, such as the wheels, that wait never ends. rclpy holds the GIL
    meanwhile, so only a signal helps.
    """
    signal.alarm(_LEAVING_TIME)


class StopRequest:
    """True after SIGINT or SIGTERM, or once the launcher is gone.

    rclpy's own handler would shut the context down before a node could send a last command.
    """

    def __init__(self) -> None:
        self._signalled = False
        self._launcher = int(os.environ.get(LAUNCHER, 0))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._on_signal)

    def __bool__(self) -> bool:
        return self._signalled or self._launcher not in (0, os.getppid())

    def _on_signal(self, *_: object) -> None:
        self._signalled = True
