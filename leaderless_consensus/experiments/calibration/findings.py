"""Turn an arm's recording into calibration results, or refuse it if the fit is poor."""

import math
from collections.abc import Iterator

import numpy as np

from leaderless_consensus.errors import RunError
from leaderless_consensus.experiments.calibration.chirp import FADING, SETTLED, joint_units
from leaderless_consensus.experiments.calibration.fit import Fit, fit
from leaderless_consensus.experiments.calibration.recording import Recording
from leaderless_consensus.experiments.calibration.regression import Regression
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.scenario.build import build_urdf
from leaderless_consensus.utils.arrays import Array
from leaderless_consensus.utils.block import Block

#: The largest share of a joint's torque that a good fit leaves unexplained.
_MAX_UNEXPLAINED = 0.2
#: The largest uncertainty of a good fit, as a share of the joint's whole inertia.
_MAX_UNCERTAINTY = 0.5
#: The least amplitude with which each joint must move, in rad.
_MIN_AMPLITUDE = 1e-3
#: The least share of the time for which each joint must slide, and not stick.
_MIN_SLIDING = 0.05
#: The longest gap that a recording may have, in seconds.
_MAX_GAP = 0.1
#: The share by which the filters can move an estimate, although the fit is perfect.
_FILTER_ERROR = 0.01


def findings(block: Block, recording: Recording) -> Block:
    """Return the findings for an agent's arm, as docs/guides/calibration.md lists them.

    Raises:
        RunError: If the fit is poor.
    """
    model = build_urdf(block["model"])
    _require_motion(model, recording)
    compensated = (block.get("driver") or block["plant"]).get("compensates_gravity", False)
    regression = Regression(model, recording, compensated)
    found = fit(regression)
    if problems := list(_problems(model, regression, found)):
        raise RunError(f"the fit is poor: {'; '.join(problems)}")
    values = found.values
    gains = 1 / (values["scale"] * values["weakness"])
    # Weak torques make everything look heavier. If all look strong, the lower reading stays.
    excess = max(float(gains.min()), 1.0)
    to_true, scale = gains / excess, float(values["scale"][0]) * excess
    rotor, uncertainty = to_true * values["rotor"], to_true * found.uncertainty
    low = np.maximum(rotor - uncertainty, np.clip(rotor / 2, 0, model.armature))
    low /= np.maximum(to_true, 1)
    # A gain that all joints share may as well be an error in the URDF's masses.
    share = found.gain_doubt + np.abs(1 / gains - 1).min() + _FILTER_ERROR
    mass, payload = float(values["payload"][0]) / scale, None
    if mass > 0.005 * regression.links.parameters[:, 0].sum():
        place = regression.links.on_payload_link(values["payload"][1:4] / scale / mass)
        payload = {"mass": mass, "position": place.tolist()}
    coulomb = values["coulomb"] + values["load"] * regression.mean_load
    low = np.where(_creeping(regression, values, coulomb), np.minimum(low, model.armature), low)
    return {
        "joints": list(model.joints),
        "armature": [_rounded_down(value) for value in low.tolist()],
        "estimate": rotor.tolist(),
        "doubt": (uncertainty + share * np.abs(rotor)).tolist(),
        "unexplained": found.unexplained.tolist(),
        "friction": {
            "coulomb": (to_true * np.maximum(coulomb, 0)).tolist(),
            "viscous": (to_true * np.maximum(values["viscous"], 0)).tolist(),
        },
        "payload": payload,
        "delay": found.delay,
        "torque_gain": float(gains.mean()),
        "torque_gains": gains.tolist(),
        "excursion": np.abs(recording.q - recording.q[0]).max(0).tolist(),
    }


def _require_motion(model: Urdf, recording: Recording) -> None:
    used = (recording.t > SETTLED) & (recording.t < FADING)
    if (gap := np.diff(np.r_[SETTLED, recording.t[used], FADING]).max()) > _MAX_GAP:
        raise RunError(f"{gap:.2f} s of its motion were not recorded; is the computer too busy?")
    amplitude = np.sqrt(2) * recording.q[used].std(0)
    if still := [
        model.joints[j] for j in np.flatnonzero(amplitude < _MIN_AMPLITUDE * joint_units(model))
    ]:
        raise RunError(f"{', '.join(still)} hardly moved; check brakes, contacts and limits")


def _problems(model: Urdf, regression: Regression, found: Fit) -> Iterator[str]:
    rotor, scale = found.values["rotor"], float(found.values["scale"][0])
    links: Array = regression.inertia_with(found.values).diagonal()
    for j, joint in enumerate(model.joints):
        if regression.sliding[j] < _MIN_SLIDING:
            yield f"{joint} stuck or shook for most of the time"
        elif found.unexplained[j] > _MAX_UNEXPLAINED:
            yield f"{found.unexplained[j]:.0%} of the torque on {joint} is unexplained"
        elif rotor[j] + found.uncertainty[j] < -0.2 * abs(links[j]):
            yield f"{joint} has less inertia than the URDF's links alone"
        elif found.uncertainty[j] > _MAX_UNCERTAINTY * (links[j] + rotor[j]):
            yield f"the inertia on {joint} is {rotor[j]:.2g} ± {found.uncertainty[j]:.2g}"
    if not 0.6 < scale < 1.6:
        yield f"the links take {scale:.2f} times the torque that the URDF predicts"


def _creeping(regression: Regression, values: dict[str, Array], coulomb: Array) -> Array:
    """Tell which joints may only have crept against friction, which the fit takes for inertia."""
    inertia = regression.inertia_with(values).diagonal() + values["rotor"]
    friction = coulomb + values["viscous"] * regression.speed
    return (friction > 5 * inertia * regression.acceleration) & (values["viscous"] > 15 * inertia)


def _rounded_down(value: float) -> float:
    """Keep three digits, and nothing below a millionth."""
    if value < 1e-6:
        return 0.0
    digits = 2 - math.floor(math.log10(value))
    return round(math.floor(value * 10**digits + 1e-9) / 10**digits, digits)
