"""`policy`: print the SROS 2 access policy."""

from argparse import Namespace

from leaderless_consensus.ros.launcher.policy import access_policy
from leaderless_consensus.ros.transport.available import read_topic
from leaderless_consensus.scenario.load import load_scenario


def execute(arguments: Namespace) -> None:
    """Print the policy XML."""
    scenario = load_scenario(
        arguments.scenario,
        arguments.overrides,
        read_topic=read_topic,
        namespace=arguments.namespace,
    )
    print(access_policy(scenario))
