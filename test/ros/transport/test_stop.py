from test.ros.harness import every_release, rerun_on_stall


@rerun_on_stall(timeout=0.7)
@every_release
def test_the_stop_arrives_and_names_a_neighbour_that_it_did_not_find(processes, probe):
    from std_msgs.msg import Empty, Float64MultiArray

    heard = probe.collect(Empty, "/consensus/stop")
    probe.collect(Float64MultiArray, "/far/observer")
    output = processes.cli("group", "stop").finish()
    probe.wait_for(lambda: heard, "the stop", 5)
    assert "reached 1 agents" in output
    assert "listen to them: far." in output
    assert "acknowledged" not in output


def test_no_arrival_is_claimed_on_a_middleware_that_acknowledges_everything(probe, monkeypatch):
    from std_msgs.msg import Empty

    from leaderless_consensus.ros.transport.stop import send_stop

    monkeypatch.setattr("rclpy.get_rmw_implementation_identifier", lambda: "rmw_zenoh_cpp")
    heard = probe.collect(Empty, "/consensus/stop")
    report = send_stop(probe.node)
    probe.wait_for(lambda: heard, "the stop", 5)
    assert "sent to 1 agents. rmw_zenoh_cpp cannot tell whether it arrived" in report
    assert "reached" not in report
