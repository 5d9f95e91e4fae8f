from leaderless_consensus.ros.nodes.arm.stopwatch import Stopwatch


def test_skipped_states_count_as_missed_deadlines():
    stopwatch = Stopwatch(rate=0.1)
    for t in (0, 10, 21, 50, 60):
        stopwatch.start()
        stopwatch.stop(t)
    assert stopwatch.read()["missed_deadlines"] == "2"
