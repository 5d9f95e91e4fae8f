"""Answers for a hand-over, which each test writes out. test/ros/ros2_control has the real ones."""

from leaderless_consensus.hardware.controllers import ControllerInfo

JOINTS = ["joint1", "joint2"]
DRIVER = {"joints": JOINTS, "command_topic": "effort/commands"}


def listing(effort="inactive", position="active", kind="effort", joints=JOINTS):
    """The two controllers in these states. An empty state leaves one out."""
    own = () if effort == "unconfigured" else tuple(f"{joint}/{kind}" for joint in joints)
    both = [
        ControllerInfo("effort", effort, own),
        ControllerInfo("position", position, tuple(f"{joint}/position" for joint in JOINTS)),
    ]
    return [ControllerInfo("broadcaster", "active"), *(one for one in both if one.state)]


THEIRS, OURS, NOBODY = listing(), listing("active", "inactive"), listing("inactive", "inactive")


class Answers:
    """`after` has the listing that follows each request that changes something."""

    def __init__(self, now=THEIRS, after=(), joints=JOINTS):
        self.now, self.after, self.joints = now, list(after), joints
        self.changes, self._answer = [], None

    def offers(self, kind):
        return (self.joints if kind == "joints" else self.now) is not None

    def ask(self, request):
        self._answer = {"list": self.now, "joints": self.joints}.get(request.kind, True)
        if request.kind not in ("list", "joints"):
            self.changes.append((request.kind, [*request.activate], [*request.deactivate]))
            self.now = self.after.pop(0) if self.after else self.now

    def answer(self):
        return self._answer


def parameters(interface):
    """The parameters of a trajectory controller, as far as they are read. Each has its default."""
    values = {
        "joints": JOINTS,
        "command_interfaces": [interface],
        "interpolation_method": "splines",
        "interpolate_from_desired_state": False,
        "cmd_timeout": 0.0,
        "constraints.goal_time": 0.0,
    }
    for joint in JOINTS:
        values[f"constraints.{joint}.trajectory"] = 0.0
        values |= {f"gains.{joint}.{key}": 0.0 for key in ("p", "i", "d", "ff_velocity_scale")}
    return values


class ParameterAnswers(Answers):
    """Also answers for the command controller's parameters. `refusal` is the answer to "set"."""

    def __init__(self, values, now=THEIRS, after=()):
        super().__init__(now, after)
        self.values, self.refusal = dict(values), ""

    def offers(self, kind):
        return kind in ("names", "values", "set") or super().offers(kind)

    def ask(self, request):
        if request.kind == "names":
            self._answer = list(self.values)
        elif request.kind == "values":
            self._answer = [self.values[name] for name in request.values]
        elif request.kind == "set":
            self._answer = self.refusal
            self.values |= {} if self.refusal else request.values
            self.changes.append(("set", [], []))
        else:
            super().ask(request)
