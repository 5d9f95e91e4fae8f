import numpy as np
import pytest
from scipy.signal import freqs

from leaderless_consensus.control.trajectory.velocity_filters import AntiAliasing, LowPass


def filtered(h, q, qd):
    anti_aliasing = AntiAliasing(1)
    return np.array(
        [anti_aliasing.update(h, np.c_[list(x)])[1, 0] for x in zip(q, qd, strict=True)]
    )


def test_every_fifth_state_of_an_encoder_gives_a_velocity_that_sums_to_the_position():
    t, count = np.arange(5000) / 500, 2 * np.pi / 2**17
    q = count * np.round(0.2 * np.sin(1.3 * t) / count)
    q, qd = q[1::5], 500 * np.diff(q)[::5]

    def drift(velocity):
        return np.ptp(np.cumsum(velocity[1:] + velocity[:-1]) / 200 - q[1:])

    assert drift(filtered(0.01, q, qd)) < drift(qd) / 5


def test_an_exact_velocity_is_left_alone_and_a_wrong_stamp_does_little():
    t = np.arange(300) / 100
    qd = 0.26 * np.cos(1.3 * t)
    assert filtered(0.01, 0.2 * np.sin(1.3 * t), qd) == pytest.approx(qd, abs=1e-5)
    t[200:] += 0.1
    qd = 0.26 * np.cos(1.3 * t)
    assert filtered(0.01, 0.2 * np.sin(1.3 * t), qd) == pytest.approx(qd, abs=0.01)


@pytest.mark.parametrize("frequency", [5, 60, 150])
def test_the_low_pass_has_a_double_pole_at_its_bandwidth(frequency):
    low_pass, t = LowPass(1, 60), np.arange(20_000) / 10_000
    output = [low_pass.update(1e-4, x)[0] for x in np.sin(frequency * t)[:, None]]
    (gain,) = np.abs(freqs([60**2], [1, 120, 60**2], [frequency])[1])
    assert np.abs(output[5000:]).max() == pytest.approx(gain, rel=0.01)
