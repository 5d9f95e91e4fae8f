"""Compare a scenario's SROS 2 policy with what its nodes really do."""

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
