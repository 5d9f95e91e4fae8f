"""A trajectory controller's parameters: check them, set its PID gains, and restore them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from leaderless_consensus.hardware.controllers import HandOverError, joint_indices
from leaderless_consensus.hardware.service_calls import CallSequence, Request
from leaderless_consensus.utils.arrays import Array

#: For each parameter that must be 0 under torque control, what it would do.
_MUST_BE_ZERO = {
    "gains.{joint}.i": "its integrator would work against the agent's law",
    "gains.{joint}.ff_velocity_scale": "it would add a torque that the agent does not know of",
    "gains.{joint}.error_deadband": "the arm would have no spring near its path",
    "constraints.{joint}.trajectory": "a tolerance that trips drops the torque that holds the arm",
    "constraints.goal_time": "a tolerance that trips drops the torque that holds the arm",
    "cmd_timeout": "a timeout drops the torque that holds the arm",
}


def takes_efforts(parameters: Mapping[str, Any]) -> bool:
    """Tell whether a trajectory controller is of a release that takes efforts in its points.

    Humble's controllers declare whatever their file names, so one parameter proves nothing. Only
    Humble's has state_publish_rate.
    """
    return "interpolate_from_desired_state" in parameters and "state_publish_rate" not in parameters


class TrajectoryController:
    """The parameters of the controller `name`, for an arm that takes "position" or "effort".

    Its PID takes new gains only while it is active. Gains that are set between its configuration
    and its activation show in its parameters, and have no effect.
    """

    def __init__(self, name: str, joints: Sequence[str], interface: str) -> None:
        self._name, self._joints, self._on_torque = name, joints, interface == "effort"
        self._values: dict[str, Any] = {}
        self._originals: dict[str, Any] = {}

    @property
    def reports_speed_scaling(self) -> bool:
        """Whether its state has the speed scaling. An older one leaves that field at 0."""
        return "speed_scaling.state_interface" in self._values

    def read(self) -> CallSequence:
        """Read the parameters, and raise if the arm cannot be driven safely with them."""
        names = yield Request("names")
        self._values = dict(
            zip(names, (yield Request("values", values=dict.fromkeys(names))), strict=False)
        )
        joint_indices(self._name, self._values.get("joints") or [], self._joints)
        if problem := next(self._problems(), ""):
            raise HandOverError(problem)

    def differs(self, gains: Array | None) -> bool:
        """Tell whether `tune` would change anything."""
        return not self._wanted(gains).items() <= self._values.items()

    def tune(self, gains: Array | None) -> CallSequence:
        """Set p and d, (2, n), if given, and make each trajectory replace the last at once."""
        wanted = self._wanted(gains)
        self._originals = {key: self._values[key] for key in wanted} | self._originals
        yield from self._set(wanted)

    def originals(self, *, holds_arm: bool) -> dict[str, Any]:
        """Return what `restore` would set. While it holds the arm, it gets no gains of 0."""
        if holds_arm and any(self._originals.get(f"gains.{j}.p") == 0 for j in self._joints):
            return {key: x for key, x in self._originals.items() if not key.startswith("gains.")}
        return dict(self._originals)

    def restore(self, *, holds_arm: bool) -> CallSequence:
        """Undo what `tune` has changed."""
        originals = self.originals(holds_arm=holds_arm)
        yield from self._set(originals)
        for key in originals:
            del self._originals[key]

    def _wanted(self, gains: Array | None) -> dict[str, Any]:
        wanted: dict[str, Any] = {"allow_trajectory_replacement": False}
        if gains is not None:
            for joint, (p, d) in zip(self._joints, gains.T.tolist(), strict=True):
                wanted |= {f"gains.{joint}.p": p, f"gains.{joint}.d": d}
        return {key: value for key, value in wanted.items() if key in self._values}

    def _set(self, values: Mapping[str, Any]) -> CallSequence:
        if values and (reason := (yield Request("set", values=values))):
            raise HandOverError(f"{self._name} refused new parameters: {reason}")
        self._values.update(values)

    def _problems(self) -> Iterator[str]:
        name, values = self._name, self._values
        written = values.get("command_interfaces") or []
        if values.get("interpolation_method") == "none":
            yield self._mend("interpolation_method", "splines", "the arm would jump between points")
        if self._on_torque:
            yield from self._torque_problems(written)
        elif "position" not in written:
            for key in (f"gains.{joint}.p" for joint in self._joints):
                if not values.get(key):
                    yield (
                        f"{name} commands {', '.join(written)} through a PID, and {key} is 0, so "
                        "it would not move the arm. Give it gains, or use a controller on position."
                    )

    def _torque_problems(self, written: Sequence[str]) -> Iterator[str]:
        if list(written) != ["effort"]:
            yield (
                f"{self._name} commands {', '.join(written)}, and not effort alone. Set "
                "control.interface: position, or use a controller with `command_interfaces: "
                "[effort]`."
            )
        if not takes_efforts(self._values):
            yield (
                f"{self._name} takes no efforts in a trajectory: it is Humble's, or older than "
                "4.22. Set control.interface: position, or send torques directly with "
                "driver.command_type: array. `init --interface` writes either."
            )
        for pattern, danger in _MUST_BE_ZERO.items():
            for key in (pattern.format(joint=joint) for joint in self._joints):
                if self._values.get(key):
                    yield self._mend(key, "0.0", danger)

    def _mend(self, key: str, value: str, danger: str) -> str:
        return (
            f"{self._name} has {key} = {self._values[key]}: {danger}. Write `{key}: {value}` in "
            "its parameter file, and load it again."
        )
