"""Each preset's defaults for each way to drive an arm, against the manual's table."""

import re

import pytest

from leaderless_consensus import load_scenario
from leaderless_consensus.errors import ScenarioError, SettingError
from leaderless_consensus.hardware.presets import PLUGINS, PRESETS, with_defaults
from leaderless_consensus.scenario.schema import schema
from test.support import GANTRY, ROOT, needs_arms


def test_the_schema_has_every_preset():
    driver = schema()["definitions"]["agent"]["properties"]["driver"]["properties"]
    assert set(PLUGINS.values()) <= set(PRESETS) == set(driver["preset"]["enum"])


@pytest.mark.parametrize("preset", PRESETS)
def test_the_manual_tells_what_a_preset_does(preset):
    page = (ROOT / "docs/guides/supported-arms.md").read_text()
    (row,) = re.findall(rf"^\|[^|]+\| `{preset}` \|(.+)\|$", page.split("## Sources")[0], re.M)
    *receivers, gravity, rate = (cell.strip(" `") for cell in row.split("|"))
    ways = [({}, "position"), ({"command_type": "trajectory"}, "effort"), ({}, "effort")]
    for receiver, (keys, interface) in zip(receivers, ways, strict=True):
        if receiver == "no":
            with pytest.raises(SettingError, match=f"the {preset} driver .*position$"):
                with_defaults({"preset": preset, **keys}, interface)
            continue
        driver = with_defaults({"preset": preset, **keys}, interface)
        usual = {"position": "joint_trajectory", "effort": "forward_effort"}[interface]
        name = f"{'effort_trajectory' if keys else usual}_controller"
        assert driver["command_topic"].split("/")[0] == (name if receiver == "yes" else receiver)
        assert rate == str(driver.get("rate", "set it"))
    unknown = "" if receivers[2] == "no" else "set it"
    assert gravity == str(PRESETS[preset].get("compensates_gravity", unknown)).lower()


def test_a_given_topic_or_type_replaces_the_stock_controller():
    given = {"preset": "xarm", "command_topic": "xarm7_traj_controller/joint_trajectory"}
    assert with_defaults(given, "position")["command_topic"] == given["command_topic"]
    forward = with_defaults({"preset": "ur", "command_type": "array"}, "position")
    assert forward["command_topic"] == "forward_position_controller/commands"


@needs_arms
def test_torque_on_a_position_arm_is_refused_at_its_line(tmp_path):
    lines = [
        "format: 1",
        "agents:",
        "  arm:",
        "    proposal: {frequency: 1, amplitude: 1}",
        f"    model: {{type: urdf, path: '{GANTRY}'}}",
        "    driver: {preset: doosan}",
    ]
    (tmp_path / "lab.yaml").write_text("\n".join(lines))
    with pytest.raises(ScenarioError, match=r"lab.yaml:6: .*set control.interface: position"):
        load_scenario(tmp_path / "lab.yaml")
