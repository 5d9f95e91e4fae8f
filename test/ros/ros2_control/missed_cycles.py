"""Tell an error of ours from one that comes of the controller manager missing cycles.

The hardware takes one step of its physics in each cycle. So while the host holds up the manager's
loop, the arm's time stands still, and it falls behind the motion whatever its commands are.
"""

import numpy as np

from test.ros.reruns import MissedCyclesError

#: Seconds in which an arm has made up for missed cycles.
_RECOVERY = 0.3
#: The share of its cycles that a manager may miss, with no harm to a fit of the arm's inertia.
_USUAL_SHARE = 0.02


def lost_before(arm, times):
    """Return the seconds that an arm has lost shortly before each of these times."""
    t = arm.since(0)["t"]
    behind = t - t[0] - np.arange(len(t)) / arm.robot.rate
    first, last = t.searchsorted(times - _RECOVERY), t.searchsorted(times)
    return np.array([np.ptp(behind[a : b + 1]) for a, b in zip(first, last, strict=True)])


def assert_below(target, errors, times, arms, speed):
    """Check errors at these times, of arms that move by `speed` of their unit in a second.

    A miss is put down to the manager only if, in every sample that misses, the lost time leaves no
    more than half the target unexplained.
    """
    if (missed := errors >= target).any():
        lost = np.max([lost_before(arm, times[missed]) for arm in arms], axis=0)
        if (errors[missed] - speed * lost <= target / 2).all():
            raise MissedCyclesError(
                f"an error of {errors.max():.2f}, over {target}, came after the loss of "
                f"{1e3 * lost[errors[missed].argmax()]:.1f} ms"
            )
    assert errors.max() < target


def require_few_missed(arm, cycles):
    if (share := 1 - len(cycles) / arm.robot.rate / np.ptp(cycles["t"])) > _USUAL_SHARE:
        raise MissedCyclesError(f"the arm lost {share:.1%} of its time")
