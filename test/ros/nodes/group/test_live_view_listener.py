"""`view --live`, on a real run and in a real browser."""

import os
import re
import signal
from dataclasses import replace
from functools import partial
from time import monotonic, sleep

import numpy as np
import pytest

from leaderless_consensus import Results, load_scenario
from test.browser import chromium, limit_frame_rate
from test.ros.driven_arm import ARM, DrivenArm, write_arm
from test.ros.harness import rows_written, wait_for
from test.ros.policy import allowed
from test.support import PAIR, needs_arms


def test_it_shows_a_run_from_before_to_after_and_changes_nothing(processes, probe, run, tmp_path):
    pytest.importorskip("viser", reason="needs the `view` extra")
    from rclpy.qos import ReliabilityPolicy
    from std_msgs.msg import Empty, String

    from leaderless_consensus.ros.transport.qos import latched

    def start_view(*source):
        view = processes.cli("view", *source, "--live", "--namespace=lab", "--port=0")
        return view, wait_for(lambda: re.search(r"Open (\S+)", view.output), "the address")[1]

    def await_page(script, value):
        wait_for(lambda: browser.execute_script(script) == value, value, step=partial(sleep, 0.3))

    def await_states(*words):
        script = "return [...document.querySelectorAll('#states td')].map(td => td.innerText)"
        await_page(script, list(words))

    def readers(view):
        named = f"leaderless_consensus_{view.pid}"
        return {
            topic: reader.qos_profile.reliability
            for topic, _ in node.get_topic_names_and_types()
            for reader in node.get_subscriptions_info_by_topic(topic)
            if reader.node_name == named
        }

    def await_rows(more):
        count = rows_written(out) + more
        wait_for(lambda: rows_written(out) > count, "the run to go on")
        return count

    node, out, (view, address) = probe.node, tmp_path / "out", start_view()
    stop = node.create_publisher(Empty, "/lab/consensus/stop", 1)
    # The scene is not drawn, which would take most of the time. test_view.py looks at it.
    flags = "enable-unsafe-swiftshader", "disable-gl-drawing-for-tests", "window-size=800,300"
    with chromium(tmp_path, *flags) as browser:
        limit_frame_rate(browser)
        browser.get(address)
        await_page("return document.title", "Waiting for a run")
        words = "--namespace=lab", "--duration=inf", "--pack=2", "--out=out"
        launcher = processes.cli("run", PAIR, *words)
        await_states("1", "following", "following")
        assert browser.title == "pair, live"
        curves = "return [...document.querySelectorAll('#errors [fill=none]')]"
        curves += ".filter(curve => curve.getBBox().height > 0).length"
        await_page(curves, 3)

        probe.wait_for(lambda: len(readers(view)) == 7, "its subscriptions")
        scenario = replace(Results(out).scenario, namespace="/lab")
        for topic, reliability in readers(view).items():
            assert "/lab/operator" in allowed(scenario, "subscribe", topic)
            assert reliability == ReliabilityPolicy.BEST_EFFORT or topic.endswith("/scenario")
        own = f"leaderless_consensus_{view.pid}", "/"
        assert dict(node.get_publisher_names_and_types_by_node(*own)).keys() <= {
            "/parameter_events"
        }
        assert node.get_client_names_and_types_by_node(*own) == []

        second, _ = start_view(out)
        probe.wait_for(lambda: len(readers(second)) == 7, "the second view")
        for number in (signal.SIGSTOP, signal.SIGKILL):
            second.send_signal(number)
            rows = await_rows(25)

        probe.wait_for(lambda: stop.get_subscription_count() == 2, "the agents")
        stop.publish(Empty())
        await_states("1", *["holding, fault group_stop"] * 2)
        for pid in (*launcher.children(), launcher.pid):
            os.kill(pid, signal.SIGKILL)
        await_states(*["not heard"] * 3)

        announcer = node.create_publisher(String, "/lab/consensus/scenario", latched(1))
        announcer.publish(String(data="no scenario"))
        wait_for(lambda: "warning: cannot show the scenario on /lab/" in view.output, "a warning")
        veil = "return getComputedStyle(document.querySelector('#watchdog')).visibility"
        await_page(veil, "hidden")
        view.terminate()
        view.finish()
        await_page(veil, "visible")

    watched, alone = Results(out), run(PAIR, f"duration={rows / 50}")
    for name in scenario.agents:
        q = watched.series(name, "q")[:rows]
        np.testing.assert_allclose(q, alone.series(name, "q")[:rows], rtol=0, atol=1e-9)


@needs_arms
def test_an_arm_on_a_driver_is_read_by_name_until_the_driver_freezes(processes, probe, tmp_path):
    from leaderless_consensus.plotting.viewer.live_group import LiveGroup
    from leaderless_consensus.ros.nodes.group.live_view_listener import Listener

    def heard():
        listener.poll(now := monotonic())
        return group.q["arm"].at(now)

    arm = DrivenArm(processes, probe, tmp_path)
    arm.mode("shuffled")
    driver = {"state_topic": "/arm/joint_states", "compensates_gravity": False}
    scenario = load_scenario(write_arm(tmp_path / "lab.yaml", driver=driver), namespace="lab")
    group, listener = LiveGroup(scenario), Listener(probe.node, "/lab")
    listener.follow(group)
    wait_for(lambda: heard() is not None, "a joint state")
    np.testing.assert_allclose(group.q["arm"].at(0), ARM["output"]["offset"])
    arm.mode("frozen")
    wait_for(lambda: heard() is None, "it to expire")
    assert arm.driver.poll() is None
