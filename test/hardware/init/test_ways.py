"""Which of the three ways `init` offers, recommends and refuses."""

import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from leaderless_consensus import load_scenario, simulate
from leaderless_consensus.cli.main import main
from leaderless_consensus.hardware.init.from_drivers import from_snapshot
from leaderless_consensus.hardware.init.graph_snapshot import GraphSnapshot
from leaderless_consensus.hardware.init.loaded_controller import LoadedController
from leaderless_consensus.utils.block import takes_direct_torque, takes_positions, trajectory_rate
from test.hardware.init.snapshots import JOINTS, POSE, UR, lab, two_gantries, urdf
from test.support import GANTRY, needs_arms

pytestmark = needs_arms
FRANKA, TROSSEN = (
    "franka_hardware/FrankaHardwareInterface",
    "trossen_arm_hardware/TrossenArmHardwareInterface",
)


def jtc(node, interface="position", joints=JOINTS, **facts):
    return LoadedController(
        node, joints, interface, "trajectory", **{"takes_efforts": True, **facts}
    )


def forward(node, interface="position", **facts):
    return LoadedController(node, JOINTS, interface, **facts)


def driver(*controllers, plugin="my/Arm", interfaces=("position", "effort"), space="", **options):
    snapshot = lab(space, text=urdf(plugin, interfaces=interfaces), **options)
    snapshot.controllers = list(controllers)
    return snapshot


def way(arm):
    return (
        "position"
        if takes_positions(arm)
        else "effort"
        if trajectory_rate(arm)
        else "effort-direct"
    )


def written(run, snapshot, *flags):
    """Return the only arm's way and its command topic."""
    scenario = run(snapshot, *flags)
    ((name, arm),) = scenario.agents.items()
    return way(arm), scenario.arm_topics(name)[1]


def test_a_position_arm_needs_no_answer_and_no_new_controller(run, terminal, capsys):
    terminal("")
    snapshot = driver(jtc("/arm_controller", active=True), interfaces=["position"], rate=50)
    assert written(run, snapshot) == ("position", "/arm_controller/joint_trajectory")
    assert [path.name for path in Path().iterdir()] == ["lab.yaml"]
    said = capsys.readouterr().out + Path("lab.yaml").read_text()
    assert not any(word in said for word in ("?", "gravity", "torque", "spawner", "armature"))


def test_a_script_gets_direct_torque_where_it_can_and_hears_of_a_safer_way(run, capsys):
    snapshot = driver(jtc("/scaled", active=True), forward("/torques", "effort"), plugin=UR)
    assert written(run, snapshot) == ("effort-direct", "/torques/commands")
    assert "--interface position would be safer" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("keys", "chosen"),
    [("\n", "position"), ("torque\n Effort \n", "effort"), ("", "effort-direct")],
    ids=["enter", "typed", "closed"],
)
def test_a_terminal_is_asked_for_the_way(run, terminal, keys, chosen):
    terminal(keys)
    assert written(run, driver(jtc("/scaled"), plugin=UR))[0] == chosen


def test_a_terminal_cannot_choose_a_way_that_the_arm_lacks(run, terminal, capsys):
    terminal("position\n\n")
    assert written(run, driver(plugin=UR, interfaces=["effort"]))[0] == "effort"
    assert "not possible: its hardware has no position command" in capsys.readouterr().out


def test_each_arm_can_have_its_own_way(run):
    snapshot = lab("/a", "/b", "/c", text=urdf("my/Arm"))
    flags = ["--interface", "position", "--interface", "b=effort", "--interface=c=effort-direct"]
    arms = run(snapshot, *flags, "--compensates-gravity", "false").agents.values()
    assert [way(arm) for arm in arms] == ["position", "effort", "effort-direct"]
    assert [arm["driver"].get("compensates_gravity") for arm in arms] == [None, False, False]


@pytest.mark.parametrize(
    ("flag", "message"), [("torque", "expected position, effort"), ("gantri=effort", "'gantry'?")]
)
def test_a_wrong_way_or_arm_is_refused(run, capsys, flag, message):
    run(lab(), "--interface", flag, code=2)
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("torque", ["effort", "effort-direct"])
@pytest.mark.parametrize(
    ("plugin", "interfaces", "reason"),
    [
        ("my/Arm", ["position", "velocity"], "no effort command interface"),
        ("dsr_hardware2/DRHWInterface", ["position", "effort"], "doosan driver"),
        ("lbr_ros2_control::SystemInterface", ["position", "effort"], "kuka_lbr driver"),
    ],
)
def test_torque_is_refused_for_an_arm_that_takes_none(
    run, capsys, torque, plugin, interfaces, reason
):
    controllers = jtc("/stock"), jtc("/soft", "effort"), forward("/torques", "effort")
    snapshot = driver(*controllers, plugin=plugin, interfaces=interfaces)
    run(snapshot, "--interface", torque, code=2)
    error = capsys.readouterr().err
    assert reason in error
    assert error.rstrip().endswith("Give --interface gantry=position.")
    assert written(run, snapshot) == ("position", "/stock/joint_trajectory")


@pytest.mark.parametrize(
    ("exported", "chosen"),
    [(["position"], "position"), (["position", "effort"], "effort-direct"), ([], "position")],
    ids=["position", "both", "no answer"],
)
def test_the_manager_tells_the_interfaces_that_a_description_lacks(run, exported, chosen):
    snapshot = lab(text=GANTRY.read_text())
    snapshot.controllers = [jtc("/stock")]
    names = [f"{joint}/{interface}" for joint in JOINTS for interface in exported]
    snapshot.command_interfaces["/controller_manager"] = names
    assert written(run, snapshot, "--compensates-gravity=true")[0] == chosen


def test_trossens_external_effort_takes_direct_torque_only(run, capsys):
    snapshot = driver(jtc("/stock"), plugin=TROSSEN, interfaces=["position", "external_effort"])
    run(snapshot, "--interface", "effort", code=2)
    assert "external_effort" in capsys.readouterr().err
    assert run(snapshot).agents["gantry"]["driver"]["controller_manager"] is None
    (node,) = yaml.safe_load(Path("lab_controllers.yaml").read_text()).values()
    assert node["ros__parameters"]["interface_name"] == "external_effort"


@pytest.mark.parametrize(
    ("chosen", "topic", "manager"),
    [
        ("effort-direct", "/effort_controller/commands", None),
        ("position", "/stock/joint_trajectory", "/controller_manager"),
    ],
)
def test_kukas_own_manager_switches_only_for_torque(run, chosen, topic, manager):
    snapshot = driver(jtc("/stock", active=True), plugin="kuka_eac::KukaEACHardwareInterface")
    block = run(snapshot, "--interface", chosen).agents["gantry"]["driver"]
    assert (block["command_topic"], block["controller_manager"]) == (topic, manager)


@pytest.mark.parametrize("chosen", ["position", "effort"])
def test_frankas_stock_controller_serves_two_ways(run, chosen):
    stock = jtc("/fr3_arm_controller", "effort", active=True, has_gains=True)
    found = written(run, driver(stock, plugin=FRANKA), "--interface", chosen)
    assert found == (chosen, "/fr3_arm_controller/joint_trajectory")


@pytest.mark.parametrize(
    ("controllers", "topic"),
    [
        ([jtc("/a"), jtc("/b", active=True), forward("/c")], "/b/joint_trajectory"),
        ([jtc("/a"), forward("/b", active=True)], "/b/commands"),
        ([forward("/a"), jtc("/b")], "/b/joint_trajectory"),
        ([jtc("/a", "effort", has_gains=True), forward("/b")], "/b/commands"),
        ([jtc("/jaw", joints=["finger1"], active=True), jtc("/b")], "/b/joint_trajectory"),
        ([jtc("/limp", "effort", active=True)], "/position_trajectory_controller/joint_trajectory"),
    ],
    ids=["active", "active forward", "trajectory", "own servo", "gripper", "no gains"],
)
def test_which_controller_takes_the_positions(run, controllers, topic):
    assert written(run, driver(*controllers), "--interface=position") == ("position", topic)


@pytest.mark.parametrize(
    ("topic", "kind"), [("/joint_command", "joint_state"), ("/positions", "array")]
)
def test_positions_can_go_to_a_driver_with_no_manager(run, topic, kind):
    snapshot = driver()
    snapshot.managers, snapshot.command_topics = {}, {topic: kind}
    arm = run(snapshot, "--interface=position").agents["gantry"]["driver"]
    assert (arm["command_topic"], arm["command_type"]) == (topic, kind)


@pytest.mark.parametrize("interface", ["position", "effort"])
def test_humbles_controller_is_named_and_the_other_ways_are_offered(run, capsys, interface):
    old = jtc("/stock", interface, takes_efforts=False, has_gains=True)
    run(driver(old), "--interface", "effort", code=2)
    error = capsys.readouterr().err
    assert "Humble" in error
    assert "--interface gantry=position or --interface gantry=effort-direct" in error


def test_a_release_that_cannot_be_seen_gets_a_note(run, capsys):
    run(driver(plugin=UR), "--interface", "effort")
    assert "4.22 or later" in capsys.readouterr().out


def test_a_missing_controller_on_effort_gets_a_name_that_is_free(run, capsys):
    jaw = jtc("/left/effort_trajectory_controller", "effort", ["finger1"])
    topic = written(run, driver(jaw, plugin=UR, space="/left"), "--interface=effort")[1]
    ((node, values),) = yaml.safe_load(Path("lab_controllers.yaml").read_text()).items()
    assert topic == f"{node}/joint_trajectory" != jaw.topic
    assert values["ros__parameters"]["command_interfaces"] == ["effort"]
    assert f"spawner {node.removeprefix('/left/')} --inactive" in capsys.readouterr().out


def test_no_joint_gets_two_agents(run, capsys):
    text, others = two_gantries()
    snapshot = lab(text=text, joints=JOINTS + others, pose=POSE * 2)
    snapshot.controllers = [jtc("/both", joints=JOINTS + others), forward("/torques", "effort")]
    snapshot.controllers.append(LoadedController("/b_torques", others, "effort"))
    run(snapshot, "--interface=effort-direct", "--interface=gantry_2=position", code=2)
    assert "also moves another agent's joints" in capsys.readouterr().err
    assert list(run(snapshot, "--interface=position").agents) == ["gantry"]


@pytest.mark.parametrize("described", [True, False])
@pytest.mark.parametrize(
    ("service", "maker"), [("/queue_traj_point", "MotoROS2"), ("/connect_tmsvr", "Techman")]
)
def test_a_driver_that_takes_no_stream_is_named(run, capsys, service, maker, described):
    snapshot = driver() if described else GraphSnapshot()
    snapshot.managers, snapshot.services = {}, ["/reset_error", service]
    run(snapshot, code=1)
    assert capsys.readouterr().err.count(maker) == 1


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sets(st.sampled_from(["position", "velocity", "effort"])),
    st.lists(
        st.tuples(
            st.sampled_from(["position", "velocity", "effort"]),
            st.sampled_from(["array", "trajectory"]),
            *[st.booleans()] * 3,
        ),
        max_size=4,
    ),
)
def test_no_way_on_offer_needs_what_the_arm_lacks(interfaces, loaded):
    controllers = [LoadedController(f"/c{k}", JOINTS, *facts) for k, facts in enumerate(loaded)]
    offered = {}

    def choose(ways):
        offered.update(ways.drafts)
        return ways.safest()

    from_snapshot(driver(*controllers, interfaces=sorted(interfaces)), choose)
    assert ("effort-direct" in offered) == ("effort" in interfaces)
    assert "position" in offered or "position" not in interfaces
    for name, draft in offered.items():
        topics = {one.topic: one for one in controllers}
        used = draft.to_load or topics[draft.driver["command_topic"]]
        assert used.interface in interfaces
        if name == "position":
            assert used.interface == "position" or (used.has_gains and used.command_type != "array")
        else:
            assert (used.interface, used.command_type == "array") == ("effort", name != "effort")


def test_a_urdf_without_inertias_or_effort_limits_allows_only_position(run, capsys):
    text, count = re.subn("<inertial>.*?</inertial>", "", urdf(), flags=re.S)
    assert count
    snapshot = lab(text=(text := re.sub(r'effort="\d+"', 'effort="0"', text)))
    run(snapshot, "--interface=effort-direct", code=2)
    assert "no <inertial> data" in capsys.readouterr().err
    assert written(run, snapshot) == ("position", "/forward_position_controller/commands")
    Path("bare.urdf").write_text(text)
    simulated = ["init", "--urdf", "bare.urdf", "--out", "sim.yaml"]
    assert (main(simulated), main([*simulated, "--interface=position"])) == (2, 0)
    summary = simulate(load_scenario("sim.yaml", ["duration=8", "rate=100"]), out="out").summary
    assert summary["agents"]["bare"]["followed"]


def test_simulated_arms_have_the_three_ways():
    flags = ["--interface=gantry=position", "--interface=gantry_2=effort"]
    assert main(["init", *flags, "--urdf", *[str(GANTRY)] * 3]) == 0
    position, effort, direct = load_scenario("lab.yaml").agents.values()
    assert takes_positions(position)
    assert trajectory_rate(effort) == 250
    assert takes_direct_torque(direct)
