"""No answer to a service request delays a command, whatever becomes of the client."""

import signal
from pathlib import Path

import numpy as np
import pytest

from test.ros.driven_arm import DrivenArm
from test.ros.harness import Probe, Processes, every_release, own_domain, rerun_on_stall
from test.support import needs_arms

#: The longest gap between two commands. Fast DDS waits 0.1 s for a client that it has not matched.
GAP = 0.07
pytestmark = [needs_arms, rerun_on_stall(timeout=GAP)]


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    with own_domain(folder), Processes(folder) as processes, Probe() as probe:
        arm = DrivenArm(processes, probe, folder)
        arm.plan(preset="ros2_control", compensates_gravity=False, timeout=0.5)
        yield arm


@pytest.fixture(autouse=True)
def _own_domain(arm):
    """These tests share the arm's domain."""


def unmatched_clients(arm, node):
    """Return a client of each service of a node. Its requests arrive, but no answer can.

    It wants answers that are kept for late joiners, which the server does not offer.
    """
    from importlib import import_module

    from leaderless_consensus.ros.transport.qos import latched

    def services():
        return arm.probe.node.get_service_names_and_types_by_node(node, "/arm")

    clients = []
    for name, (kind,) in services():
        package, _, kind = kind.split("/")
        kind = getattr(import_module(f"{package}.srv"), kind)
        clients.append(arm.probe.node.create_client(kind, name, qos_profile=latched(10)))
    return clients


def longest_gap_while_calling(arm, clients):
    """Return the longest time between two commands, as the driver received them."""
    with arm.command_times() as times:
        for _ in range(5):
            for client in clients:
                client.call_async(client.srv_type.Request())
            arm.watch(0.2)
        for client in clients:  # these leave with a request open
            client.call_async(client.srv_type.Request())
            arm.probe.node.destroy_client(client)
        arm.watch(0.5)
    return np.diff(times).max()


@every_release
def test_no_process_of_the_arm_can_wait_on_shared_memory(arm):
    arm.move()
    for process in (arm.driver, arm.agent, arm.guard):
        assert "/dev/shm/fast" not in Path(f"/proc/{process.pid}/maps").read_text()


@every_release
def test_the_agent_commands_on_while_its_answers_cannot_be_delivered(arm):
    arm.move()
    clients = unmatched_clients(arm, "agent")
    names = {client.srv_name for client in clients}
    assert names > {"/arm/reset", "/arm/agent/get_state", "/arm/agent/get_parameters"}
    assert longest_gap_while_calling(arm, clients) < GAP
    assert arm.headline == "following"


def test_the_guard_holds_on_while_its_answers_cannot_be_delivered(arm):
    arm.move()
    arm.agent.kill()
    arm.agent.wait()
    arm.probe.wait_for(lambda: len(arm.watch(0.2)[2]) > 20, "the guard's hold")
    clients = unmatched_clients(arm, "guard")
    assert "/arm/guard/get_parameters" in {client.srv_name for client in clients}
    assert longest_gap_while_calling(arm, clients) < GAP


def test_other_clients_are_answered_meanwhile_and_the_agent_can_end(arm):
    from lifecycle_msgs.srv import GetState

    from leaderless_consensus.ros.transport.qos import latched

    arm.move()
    service = "/arm/agent/get_state"
    unmatched = arm.probe.node.create_client(GetState, service, qos_profile=latched(10))
    lost = []
    # At 0.1 s each, answers in the order of the requests would fall ever further behind.
    flood = arm.probe.node.create_timer(
        0.02, lambda: lost.append(unmatched.call_async(GetState.Request()))
    )
    arm.watch(2)
    for _ in range(5):
        assert arm.probe.call(GetState, service).current_state.label == "active"
    arm.agent.send_signal(signal.SIGINT)
    arm.probe.wait_for(lambda: arm.agent.poll() is not None, "the agent to end")
    arm.probe.node.destroy_timer(flood)
    assert "failed to send" not in arm.agent.finish()
    assert not any(request.done() for request in lost)
