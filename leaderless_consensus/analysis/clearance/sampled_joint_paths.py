"""The arms' motion over all time, as one path that is fine enough for clearance."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from leaderless_consensus.analysis.clearance.collision_shapes import CollisionShape
from leaderless_consensus.analysis.clearance.moving_arm import MovingArm
from leaderless_consensus.analysis.harmonics import Harmonics
from leaderless_consensus.analysis.predicted_paths import (
    joints_reached,
    predicted_paths,
    turning_rates,
)
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.analysis.quasi_periodic_motion import QuasiPeriodicMotion
from leaderless_consensus.control.safety.arm_safety import ArmSafety
from leaderless_consensus.models.urdf import Urdf
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils.arrays import Array

#: From one sample to the next, an arm's joints move at most this far in sum, in rad and m.
#: Seen from another moving arm, a point 2 m from the joints then leaves a straight line by at most
#: 2 m · (2 · travel)² / 8, which is 0.2 mm.
_MAX_TRAVEL = 0.015
#: The most samples, of all arms together.
_MAX_SAMPLES = 400_000


class SampledJointPaths:
    """The predicted paths, and after them `QuasiPeriodicMotion` if the motion never repeats.

    A sample's place on the path is its time. After the predicted paths, the places go on by one for
    each sample, and `time_of` gives the real time.

    Args:
        sliding: The arms that slide for ever. A motion with any is followed in real time alone.
        sliding_time: The seconds for which those must be followed.

    Attributes:
        omissions: What the path leaves out of the motion, with the arms that this concerns.
    """

    def __init__(
        self,
        scenario: Scenario,
        prediction: Prediction,
        arms: Mapping[str, ArmSafety],
        sliding: list[str],
        sliding_time: float,
    ) -> None:
        self._prediction, self._arms, self._later = prediction, arms, None
        turning = turning_rates(prediction, arms.values())
        unrelated = len(Harmonics([*prediction.frequencies, *turning]).families)
        span = max(prediction.span(turning), sliding_time)
        if unrelated > 1 and not sliding and len(Harmonics(turning).families) < 2:
            self._later, span = QuasiPeriodicMotion(prediction, turning), 0.0
        self._paths = predicted_paths(scenario, prediction, arms, span)
        self._end = self._paths.times[-1]
        self._coarse = np.r_[self._paths.times, self._end + 1 + np.arange(len(self._later or ()))]
        self._q = {name: self._joints(name) for name in arms}
        self._places = self._fine_places()
        until = f"{min(self._places[-1], self._end):.3g} s"
        self.omissions: dict[str, list[str]] = {}
        if self._places[-1] < max(self._coarse[-1], span):
            self.omissions[f"the motion is too long to follow past {until}"] = list(arms)
        elif sliding:
            self.omissions[f"a joint slides for ever, and is followed for {until}"] = sliding
        elif unrelated > 1 and not self._later:
            reason = f"joints turn at unrelated rates, and are followed for {until}"
            self.omissions[reason] = list(arms)
        elif unrelated > 2:
            reason = f"the motion has {unrelated} unrelated frequencies"
            self.omissions[f"{reason}, so its samples lie far apart"] = list(arms)

    def arm(self, name: str, shapes: list[CollisionShape], ahead: float = 0.0) -> MovingArm:
        """Return an arm along the path, or as it is so many seconds later at each place."""
        q = self._joints(name, ahead) if ahead else self._q[name]
        fine = _interpolated(self._places, self._coarse, q)
        return MovingArm(cast(Urdf, self._arms[name].model), shapes, self._places, fine)

    def time_of(self, place: float) -> float:
        """Return the time at which the arms are at a place on the path, or very near it."""
        if self._later and place > self._end:
            return float(self._end + self._later.seconds_to(place - self._end - 1))
        return place

    def _joints(self, name: str, ahead: float = 0.0) -> Array:
        times, paths, etas = self._paths
        q = _interpolated(times + ahead, times, paths[name])
        if not self._later:
            return q
        eta = self._prediction.advanced(self._later.eta(etas[name][-1]), ahead)
        return np.vstack((q, joints_reached(self._arms[name], eta, q[-1])))

    def _fine_places(self) -> Array:
        """Return places so close together that shapes move almost straight between them.

        If that would take more than `_MAX_SAMPLES`, they stop short of the end.
        """
        models = (cast(Urdf, arm.model) for arm in self._arms.values())
        with_mimics = (
            q @ model.bodies.coupling.T for q, model in zip(self._q.values(), models, strict=True)
        )
        travel = np.max([np.abs(np.diff(q, axis=0)).sum(1) for q in with_mimics], axis=0)
        steps = np.r_[0, np.maximum(np.ceil(travel / _MAX_TRAVEL), 1).cumsum()]
        count = min(steps[-1] + 1, _MAX_SAMPLES // len(self._arms))
        return np.interp(np.arange(count), steps, self._coarse)


def _interpolated(at: Array, places: Array, q: Array) -> Array:
    return np.column_stack([np.interp(at, places, joint) for joint in q.T])
