"""The SROS 2 access policy of a scenario: each process may do what its role needs, and no more."""

import posixpath
from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from leaderless_consensus.hardware.controllers import (
    MANAGER_SERVICES,
    command_controller,
    controller_topics,
    manager_of,
)
from leaderless_consensus.scenario.scenario import Scenario
from leaderless_consensus.utils import topics
from leaderless_consensus.utils.block import Block, takes_direct_torque

#: What every node publishes.
_EVERY_NODE = ("/rosout", "/parameter_events")
#: The group's topics that every agent reads. Of these it may publish only its speed status.
_TO_EVERY_AGENT = (topics.STOP, topics.SPEED_COMMAND, topics.SPEED_STATUS)
#: What rosbag2's recorder publishes.
_TOOL_TOPICS = ("/events/write_split", "/events/rosbag2_messages_lost")
#: The services of the recorder's node and of rqt's.
_TOOL_SERVICES = ("/rosbag2_recorder/*", "/rqt_gui_py_node_*/*", "/rqt_gui_cpp_node_*/*")
#: What the robot_state_publishers for RViz publish, in its namespace.
_RVIZ_TOPICS = ("*_frames", "arms/*/robot_description")


def access_policy(scenario: Scenario) -> str:
    """Return the policy XML, with an enclave for each process, each driver and the operator."""
    policy = Element("policy", version="0.2.0")
    enclaves = SubElement(policy, "enclaves")
    root = scenario.namespace
    states = {name: scenario.arm_topics(name)[0] for name in scenario.agents}
    commands = {name: scenario.arm_topics(name)[1] for name in scenario.agents}
    for name in scenario.agents:
        own, calls = f"{root}/{name}/", []
        published = [topics.OBSERVER, topics.SAMPLE, *topics.AGENT_ERRORS, "agent/transition_event"]
        subscribed = [f"{root}/{other}/{topics.OBSERVER}" for other in scenario.neighbours[name]]
        if name in scenario.on_drivers:
            driver, from_controller = scenario.agents[name]["driver"], []
            calls = _handover_services(own, driver)
            if driver["command_type"] == "trajectory":
                from_controller = controller_topics(commands[name])
            if takes_direct_torque(scenario.agents[name]):
                from_guard = [own + topics.GUARD_STATUS, own + topics.GUARD_VIEW]
                published.append(topics.GUARD_CLAIM)
                subscribed += from_guard
                to_guard = [states[name], commands[name], own + topics.GUARD_CLAIM]
                _add_enclave(
                    enclaves, f"{own}guard", [commands[name], *from_guard], to_guard, request=calls
                )
            else:
                subscribed += [commands[name], *from_controller]
            _add_enclave(
                enclaves,
                f"{own}driver",
                [states[name], f"{own}robot_description", *from_controller],
                [commands[name]],
                reply=calls,
            )
        _add_enclave(
            enclaves,
            f"{own}agent",
            [
                *(own + topic for topic in published),
                commands[name],
                root + topics.EVENTS,
                root + topics.SPEED_STATUS,
                topics.DIAGNOSTICS,
            ],
            [*subscribed, states[name], *(root + topic for topic in _TO_EVERY_AGENT)],
            reply=[own + topics.RESET],
            request=calls,
        )
    # Each further host has its plant and monitor one level below the group's namespace.
    group, recording = f"{root}/{topics.GROUP}/", f"{root}/{topics.GROUP}/*{topics.SCENARIO}"
    if simulated := [name for name in scenario.agents if name not in scenario.on_drivers]:
        published, subscribed = [states[n] for n in simulated], [commands[n] for n in simulated]
        _add_enclave(
            enclaves,
            f"{group}plant",
            [*published, root + topics.TRUTH],
            [*subscribed, recording],
            reply=[f"{group}*/plant/*"],
        )
    tools = [f"{root}/{n}/{error}" for n in scenario.with_tools for error in topics.TOOL_ERRORS]
    _add_enclave(
        enclaves,
        f"{group}monitor",
        [f"{group}*_error", recording, *tools],
        [
            *(f"{root}/{name}/{topics.SAMPLE}" for name in scenario.agents),
            root + topics.TRUTH,
            root + topics.EVENTS,
        ],
        reply=[f"{group}*/monitor/*"],
    )
    services = (topics.RESET, "agent/change_state", "agent/get_state")
    request = [f"{root}/{name}/{service}" for name in scenario.agents for service in services]
    _add_enclave(
        enclaves,
        f"{root}/operator",
        [
            root + topics.STOP,
            root + topics.SPEED_COMMAND,
            *_TOOL_TOPICS,
            *(f"{root}{topics.RVIZ}/{name}" for name in _RVIZ_TOPICS),
        ],
        ["/*"],
        ["/leaderless_consensus_*/*", f"{group}*", *_TOOL_SERVICES],
        request,
    )
    ElementTree.indent(policy)
    return ElementTree.tostring(policy, encoding="unicode")


def _handover_services(own: str, driver: Block) -> list[str]:
    """Return the services through which an arm is taken and given back."""
    services = []
    if controller := command_controller(driver["command_topic"]):
        services.append(f"{controller}/get_parameters")
    if driver["command_type"] == "trajectory":
        services += [f"{controller}/list_parameters", f"{controller}/set_parameters_atomically"]
    if manager := manager_of(driver):
        services += [f"{manager}/{service}" for service in MANAGER_SERVICES.values()]
    return [posixpath.join(own, service) for service in services]


def _add_enclave(
    parent: Element,
    path: str,
    publish: Iterable[str],
    subscribe: Iterable[str],
    reply: Iterable[str] = (),
    request: Iterable[str] = (),
) -> None:
    namespace, _, node = path.rpartition("/")
    profiles = SubElement(SubElement(parent, "enclave", path=path), "profiles")
    profile = SubElement(profiles, "profile", ns=namespace or "/", node=node)
    for kind, verb, names in (
        ("topic", "publish", [*publish, *_EVERY_NODE]),
        ("topic", "subscribe", [*subscribe]),
        ("service", "reply", [*reply, f"{path}/*"]),
        ("service", "request", [*request]),
    ):
        if names:
            rule = SubElement(profile, f"{kind}s", {verb: "ALLOW"})
            for name in names:
                SubElement(rule, kind).text = name
