"""Snapshots of a gantry's driver."""

from leaderless_consensus.hardware.init.graph_snapshot import GraphSnapshot, StampedPositions
from leaderless_consensus.hardware.init.loaded_controller import LoadedController
from test.support import GANTRY

JOINTS, POSE, NOW = ["turn", "lift", "wrist"], [3.1, 0.1, -0.4], 1.8e9
UR = "ur_robot_driver/URPositionHardwareInterface"


def urdf(plugin=UR, extra="", interfaces=("position", "effort")):
    commands = "".join(f'<command_interface name="{name}"/>' for name in interfaces)
    joints = "".join(f'<joint name="{j}">{commands}</joint>' for j in JOINTS)
    control = f"<ros2_control><hardware><plugin>{plugin}</plugin></hardware>{joints}</ros2_control>"
    return GANTRY.read_text().replace("</robot>", f"{control}{extra}</robot>")


def states(rate=500, pose=POSE, stamp=lambda t: NOW + t, joints=JOINTS):
    positions = {"finger1": 0.01, **dict(zip(joints, pose, strict=True))}
    return [StampedPositions(NOW + k / rate, stamp(k / rate), positions) for k in range(30)]


def lab(*spaces, text=None, **options):
    snapshot = GraphSnapshot()
    for space in spaces or [""]:
        snapshot.descriptions[f"{space}/robot_description"] = text or urdf()
        snapshot.states[f"{space}/joint_states"] = states(**options)
        snapshot.managers[f"{space}/controller_manager"] = None
        snapshot.controllers += [
            LoadedController(f"{space}/forward_position_controller", JOINTS, "position"),
            LoadedController(f"{space}/torques", JOINTS, "effort"),
        ]
    return snapshot


def two_gantries():
    """Return a description of two arms, and the joints of the second."""
    first, second = GANTRY.read_text().removesuffix("</robot>\n"), GANTRY.read_text()
    second = second[second.index('<link name="column">') :]
    for word in (*JOINTS, "column", "carriage", "hand", "left", "right", "finger1", "finger2"):
        second = second.replace(f'"{word}"', f'"b_{word}"')
    return first + second, [f"b_{joint}" for joint in JOINTS]
