"""A short path of η that stands for all of a motion that never repeats."""

from collections.abc import Sequence

import numpy as np

from leaderless_consensus.analysis.harmonics import Harmonics, time_of_phases
from leaderless_consensus.analysis.prediction import Prediction
from leaderless_consensus.utils.arrays import Array

#: The samples in each cycle of the fastest phase.
_PER_CYCLE = 180


class QuasiPeriodicMotion:
    """Takes unrelated sinusoids through every combination of their phases.

    The real motion comes as near as one likes to each sample, but may take hours to do so.

    Args:
        prediction: The agreed motion.
        turning: The rates of the joints that turn for ever, in rad/s. They must be harmonics of
            each other, since one drift moves them all. Their angles count as phases too.
    """

    def __init__(self, prediction: Prediction, turning: Sequence[float]) -> None:
        self._prediction = prediction
        harmonics = Harmonics([*prediction.frequencies, *turning])
        self._frequencies = np.r_[prediction.signed_frequencies, max(turning, default=0.0)]
        self._phases = harmonics.cover(self._frequencies, _PER_CYCLE)

    def __len__(self) -> int:
        return len(self._phases)

    def eta(self, first: Array) -> Array:
        """Return the path, (samples, m), that begins at this η of the steady state."""
        drifted = self._phases[:, -1] / (self._frequencies[-1] or 1)
        return self._prediction.with_phases(first, self._phases[:, :-1], drifted)

    def seconds_to(self, sample: float) -> float:
        """Return the time that the real motion takes from the first sample to near this one."""
        phases = [np.interp(sample, np.arange(len(self)), one) for one in self._phases.T]
        return time_of_phases(self._frequencies, np.array(phases))
