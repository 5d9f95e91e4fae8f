"""Remove the noise from a recorded lap, by a periodic smoothing spline."""

import numpy as np

from leaderless_consensus.utils.arrays import Array

#: The number of cut-off frequencies that are tried.
_CANDIDATES = 40
#: Fourth differences below this are rounding, in m or rad.
_NOISE_FREE = 1e-5


def remove_noise(points: Array, companion: Array, most: float) -> tuple[Array, Array]:
    """Return the points, (k, d), smoothed, and a series, (k,), that is filtered in the same way.

    The filter is 1 / (1 + (f / f₀)⁶), which is that of a quintic smoothing spline. Its cut-off f₀
    minimises the generalised cross-validation score, among those that move no point by over `most`.
    """
    count = len(points)
    if np.median(np.abs(np.diff(points, 4, axis=0)).max(1)) < _NOISE_FREE:
        return points, companion
    spectrum, frequencies = np.fft.rfft(points, axis=0), np.arange(count // 2 + 1)
    best, least = np.ones(len(frequencies)), np.inf
    for cutoff in np.geomspace(1, count / 2, _CANDIDATES):
        gains = 1 / (1 + (frequencies / cutoff) ** 6)
        moved = np.fft.irfft((1 - gains[:, None]) * spectrum, count, axis=0)
        score = np.square(moved).sum() / (count - 2 * gains.sum() + 1) ** 2
        if score < least and np.abs(moved).max() <= most:
            best, least = gains, score
    smooth = np.fft.irfft(best[:, None] * spectrum, count, axis=0)
    return smooth, np.fft.irfft(best * np.fft.rfft(companion), count)
