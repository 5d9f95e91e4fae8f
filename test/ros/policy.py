"""Compare a scenario's SROS 2 policy with what its nodes really do."""

import time
from fnmatch import fnmatchcase
from xml.etree import ElementTree

from leaderless_consensus.ros.launcher.policy import access_policy


def allowed(scenario, verb, name):
    """Return the enclaves that may do `verb` on a topic or a service."""
    return {
        enclave.get("path")
        for enclave in ElementTree.fromstring(access_policy(scenario)).iter("enclave")
        for rule in enclave.findall(f".//*[@{verb}='ALLOW']/*")
        if fnmatchcase(name, rule.text)
    }


def assert_policy_covers(probe, scenario, count):
    node = probe.node

    def ours():
        found = node.get_node_names_and_namespaces_with_enclaves()
        return [entry for entry in found if entry[0] in ("agent", "guard", "plant", "monitor")]

    probe.wait_for(lambda: len(ours()) == count, "every node")
    for name, namespace, enclave in ours():
        for verb, listing in (
            ("publish", node.get_publisher_names_and_types_by_node),
            ("subscribe", node.get_subscriber_names_and_types_by_node),
            ("reply", node.get_service_names_and_types_by_node),
        ):
            for used, _ in listing(name, namespace):
                assert enclave in allowed(scenario, verb, used), (enclave, verb, used)


def assert_policy_covers_tools(probe, scenario, prefixes):
    """The tools are in the operator's enclave. Return all that their nodes were seen to use."""
    node, seen = probe.node, set()

    def tools():
        return [n for n in node.get_node_names_and_namespaces() if n[0].startswith(prefixes)]

    probe.wait_for(lambda: all(any(n.startswith(p) for n, _ in tools()) for p in prefixes), "tools")
    settled = time.monotonic() + 2
    probe.wait_for(lambda: time.monotonic() > settled, "their endpoints")
    for tool in tools():
        for verb, listing in (
            ("publish", node.get_publisher_names_and_types_by_node),
            ("subscribe", node.get_subscriber_names_and_types_by_node),
            ("reply", node.get_service_names_and_types_by_node),
            ("request", node.get_client_names_and_types_by_node),
        ):
            seen |= {(verb, used) for used, _ in listing(*tool)}
    operator = f"{scenario.namespace}/operator"
    assert [use for use in seen if operator not in allowed(scenario, *use)] == []
    return seen
