import numpy as np
import pytest
import scipy.linalg

from leaderless_consensus import ObserverSettings
from leaderless_consensus.control.observer import Observer

ROTATION = np.array([[0, 2.0, 0], [-2, 0, 1], [0, -1, 0]])


def test_alone_it_follows_the_exact_flow_at_uneven_steps():
    observer = Observer(ROTATION, [1, 0, 0.5], [{}], ObserverSettings())
    times = np.r_[0, np.cumsum(np.random.default_rng(0).uniform(0.001, 0.03, 2000))]
    for t in times:
        observer.advance(t)
    assert observer.eta == pytest.approx(scipy.linalg.expm(ROTATION * t) @ [1, 0, 0.5], abs=1e-10)


def test_late_messages_leave_no_lag():
    leader = Observer(ROTATION, [1, 0, 0.5], [{}], ObserverSettings())
    follower = Observer(np.zeros((3, 3)), [0, 0, 0], [{"leader": 1}], ObserverSettings())
    sent = []
    for step in range(2000):
        leader.advance(step / 100)
        sent.append(leader.message())
        if step >= 20 and step % 7 == 0:
            follower.receive("leader", sent[step - 20])
        follower.advance(step / 100)
    assert follower.eta == pytest.approx(leader.eta, abs=1e-10)
