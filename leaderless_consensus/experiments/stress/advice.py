"""What to change, given the cases that went wrong."""

import math
from collections.abc import Iterator, Mapping

from leaderless_consensus.experiments.stress.arm_scale import ArmScale
from leaderless_consensus.utils.block import Block
from leaderless_consensus.utils.text import listing

#: A torque activity from this value on counts as an oscillation, in torque limits per second.
_OSCILLATING = 10.0
_LOWER_GAINS = "Lower control.K and control.alpha. On a URDF arm, is model.armature too high?"
_SHRINK = "shrink output.matrix or output.path"
_OFF_PLAN = "The agreed motion keeps this limit, so the arm left it. See the advice below, or"
_BY_FAULT = {
    "oscillation": _LOWER_GAINS,
    "diverged": f"{_LOWER_GAINS} A higher rate helps too.",
    "law_failed": "Leave out the gains under control, or try control.adaptation: gradient.",
    "position_limit": f"{_OFF_PLAN} move output.offset away from the limit.",
    "velocity_limit": f"{_OFF_PLAN} {_SHRINK}.",
    "torque_rate_limit": f"Lower the proposals' frequency, lengthen control.blend, or {_SHRINK}.",
    "tracking_error": "Slow the motion, or widen limits.tracking_error if there is room.",
    "no_response": "A joint stuck. Raise control.K, or on a URDF arm set model.armature.",
    "motion_limit": f"Give each agent a proposal in place of S0, or {_SHRINK}.",
    "unstable_group": "Give each agent a proposal in place of S0.",
}
_BY_CASE = {
    "rotor": "Measure the rotor inertia with `calibrate`, and set model.armature.",
    "payload": "Put the tool's mass into the URDF, and do not change the load during a run.",
    "friction": "Put the joints' friction into the URDF's <dynamics>, and set model.armature.",
    "elastic": "On geared joints, set model.armature from `calibrate`, and keep control.K low.",
    "sensing": "Raise the rate, or lower control.K, to leave room for the delay.",
    "push": "Keep the arm clear of contact, or set model.armature, which stiffens the default K.",
    "all": "No single flaw causes this. Set model.armature, and start with a small motion.",
}
#: What replaces the advice above for a model that has no URDF to correct.
_BY_CASE_WITHOUT_URDF = {
    "rotor": "Raise control.K, or use a model that has each rotor's inertia as a parameter.",
    "payload": "Raise control.K, and do not change the load during a run.",
    "friction": "Raise control.K, or use a model that has the friction as parameters.",
    "elastic": "Keep control.K low.",
    "push": "Raise control.K or limits.torque.",
    "all": "No single flaw causes this. Start with a small, slow motion.",
}
_GENTLER = f"Lower the proposals' frequency, or {_SHRINK}."
_STIFFER = "Raise the gains of the arm's own servo, if its driver allows that."
#: What replaces the advice above on an arm that takes positions.
_BY_SERVO_FAULT = {
    **dict.fromkeys(("oscillation", "law_failed"), _GENTLER),
    "diverged": "Check plant.servo.",
    "no_response": f"A joint stuck. {_STIFFER}",
}
_BY_SERVO_CASE = {
    "late": f"Take any smoothing or look-ahead out of the arm's driver. Or: {_GENTLER}",
    "slow": f"{_STIFFER} Or: {_GENTLER}",
    "ringing": "Lengthen control.blend, or give the arm's own servo more damping.",
    "payload": "Enter the tool's mass in the arm's own controller, and keep the load constant.",
    "friction": f"Friction is a dead band, which no command can remove. {_STIFFER}",
    "sensing": f"Raise the rate, which shortens the delay and averages the noise. Or: {_GENTLER}",
    "push": f"Keep the arm clear of contact. Or: {_STIFFER}",
    "all": "No single flaw causes this. Start with a small, slow motion.",
}


def advise(cases: Mapping[str, Block], scales: Mapping[str, ArmScale]) -> Iterator[str]:
    """Yield a sentence or two for each kind of fault, and for each flaw that is to blame."""
    kinds: dict[tuple[str, bool], list[str]] = {}
    for name, case in cases.items():
        if fault := case["fault"]:
            kinds.setdefault((fault["kind"], scales[fault["agent"]].servo), []).append(name)
    for (kind, servo), names in kinds.items():
        fault = cases[names[0]]["fault"]
        what = f"{kind} ({listing(names)}), as on {fault['agent']}: {fault['detail']}."
        remedies = _BY_FAULT | _BY_SERVO_FAULT if servo else _BY_FAULT
        yield f"{what} {remedies.get(kind, '')}".strip()
    guessed = [name for name, scale in scales.items() if scale.guessed and not scale.servo]
    most_activity = math.inf if guessed else _OSCILLATING  # it is measured in torque limits
    oscillating = [
        name
        for name, case in cases.items()
        if not case["fault"]
        and (case["backed_off"] or (case["torque_activity"] or 0) >= most_activity)
    ]
    if oscillating:
        yield f"The torque oscillated ({listing(oscillating)}). {_LOWER_GAINS}"
    failed = [name for name, case in cases.items() if case["fault"] or not case["followed"]]
    if "as written" in failed:
        yield "An arm does not follow even with no flaw added. Correct that first."
    else:
        for name in [name for name in failed if name != "all"] or failed:
            yield from _case_advice(name, cases[name], scales)
        on_torque = {name: scale for name, scale in scales.items() if not scale.servo}
        with_friction = [name for name, scale in on_torque.items() if scale.friction[1].any()]
        if with_friction and set(failed) & set(_BY_CASE) - {"rotor", "friction", "all"}:
            yield (
                f"The dry friction that the scenario gives {listing(with_friction)} sticks under "
                "the other flaws too, and may be the true cause."
            )
    if guessed:
        yield (
            f"The torque limits of {listing(guessed)} are missing, or far above what the arm "
            "needs, so the flaws are sized by that need. Give the true ones as limits.torque."
        )


def _case_advice(name: str, case: Block, scales: Mapping[str, ArmScale]) -> Iterator[str]:
    """Yield the advice for each kind of arm that failed in a case. Position arms are named."""
    failed = [arm for arm, own in case["agents"].items() if own["fault"] or not own["followed"]]
    servos = [arm for arm in failed if scales[arm].servo]
    without_urdf = [arm for arm in failed if scales[arm].tool is None and arm not in servos]
    if len(servos + without_urdf) < len(failed):
        yield f"{name}: {_BY_CASE[name]}"
    if without_urdf:
        yield f"{name}, on {listing(without_urdf)}: {(_BY_CASE | _BY_CASE_WITHOUT_URDF)[name]}"
    if servos:
        yield f"{name}, on {listing(servos)}: {_BY_SERVO_CASE[name]}"
