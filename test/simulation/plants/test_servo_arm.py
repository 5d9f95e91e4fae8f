"""`ServoArm` against the closed-form response of a delayed second-order system, and statics."""

import numpy as np
import pytest

from leaderless_consensus import ConsensusError, load_scenario, simulate
from leaderless_consensus.scenario.build import build_model
from leaderless_consensus.simulation.plants.plant import Plant
from test.support import PAIR, needs_arms, paper_matrices

THETA, Q0 = [0.9, 1.2, 0.2, 0.6, 0.3], np.array((0.3, -0.5))
POSITION = "agents.left.control.interface=position"


def servo_arm(keys, *overrides, names=("left",)):
    plant = f"agents.left.plant={{q0: {Q0.tolist()}, {keys}}}"
    return Plant(load_scenario(PAIR, [POSITION, plant, *overrides]), names)


def respond(plant, command, seconds, rate=100):
    """Return the time and the state after each step, under a constant command or a function."""
    t, states = np.arange(round(seconds * rate)) / rate, []
    for now in t:
        plant.advance(now, 1 / rate, command(now) if callable(command) else command)
        states.append(plant.state)
    return t + 1 / rate, np.array(states)


def step_response(t, omega, zeta):
    t = np.maximum(t, 0)
    if zeta == 1:
        return 1 - (1 + omega * t) * np.exp(-omega * t)
    a, b = np.roots((1, 2 * zeta * omega, omega**2))
    return (1 + (b * np.exp(a * t) - a * np.exp(b * t)) / (a - b)).real


@pytest.mark.parametrize("rate", [50, 333, 1000])
@pytest.mark.parametrize(
    ("delay", "omega", "zeta"), [(0, 30, 1), (0.0137, 60, 0.2), (0.15, 20, 2), (0.3004, 400, 0.7)]
)
def test_a_step_is_answered_as_by_a_delayed_second_order_system(rate, delay, omega, zeta):
    servo = f"servo: {{delay: {delay}, bandwidth: {omega}, damping: {zeta}, stiffness: 1e11}}"
    t, states = respond(servo_arm(servo, f"rate={rate}"), Q0 + 0.01, 0.6, rate)
    error = (states[:, 0] - Q0) / 0.01 - step_response(t - delay, omega, zeta)[:, None]
    # The motor follows its set point to second order in the servo's step of 1 ms.
    assert np.abs(error).max() < 0.2 * (0.001 * omega) ** 2


@pytest.mark.parametrize("rate", [50, 1000])
def test_each_joint_follows_a_sine_with_the_gain_and_phase_of_its_own_servo(rate):
    servo = "servo: {delay: [0.013, 0.1], bandwidth: [30, 50], damping: [0.5, 1]}, delay_steps: 2"
    plant = servo_arm(servo, f"rate={rate}", "defaults.model.gravity=0")
    t, states = respond(plant, lambda t: Q0 + 0.2 * np.sin(2 * t), 2, rate)
    s, omega, zeta = 2j, np.array((30, 50)), np.array((0.5, 1))
    held = (1 - np.exp(-s / rate)) / (s / rate) * np.exp(-s * (np.array((0.013, 0.1)) + 2 / rate))
    motion = 0.2 * np.exp(s * t[:, None]) * held / (1 + 2 * zeta * s / omega + (s / omega) ** 2)
    assert np.abs(states[:, 0] - Q0 - motion.imag)[t > 1].max() < 3e-5
    if rate == 1000:  # at a low rate, the steps of the command make the velocity ripple
        assert np.abs(states[:, 1] - (s * motion).imag)[t > 1].max() < 1e-3


@pytest.mark.parametrize(
    "keys", ["delay_steps: 0", "armature: 0.2, elasticity: {stiffness: 3000, damping: 20}"]
)
def test_the_arm_stands_until_its_command_is_due_and_then_sags_by_its_load(keys):
    servo = "servo: {delay: 0.1, stiffness: [2000, 500]}, disturbance: [{bias: 3}, {}]"
    plant = servo_arm(f"{servo}, {keys}")
    t, states = respond(plant, Q0, 3)
    assert np.abs(states[t < 0.105] - (Q0, (0, 0))).max() < 1e-9
    load = paper_matrices(THETA, plant.engines[0][0].drive.links[0], np.zeros(2))[2] - (3, 0)
    assert Q0 - states[-1, 0] == pytest.approx(load / (2000, 500), rel=1e-4)


def test_a_servo_that_compensates_gravity_gives_only_to_a_push():
    push = "events=[{at: 0.5, push: {agent: left, torque: [2, -1], duration: 9}}]"
    keys = "servo: {stiffness: 1000}, compensates_gravity: true"
    t, states = respond(servo_arm(keys, push, f"defaults.model.estimate={THETA}"), Q0, 2)
    assert np.abs(states[t < 0.5, 0] - Q0).max() < 1e-9
    assert states[-1, 0] - Q0 == pytest.approx((2e-3, -1e-3), rel=1e-3)


def test_dry_friction_is_a_dead_band():
    keys = "servo: {stiffness: 1000}, friction: {coulomb: 2, static: 2}"
    plant = servo_arm(keys, "defaults.model.gravity=0")
    states = respond(plant, lambda t: Q0 + np.array((0.0017, 0.005)) * min(t / 2, 1), 2.5)[1]
    assert states[-1, 0] - Q0 == pytest.approx((0, 0.003), abs=1e-4)


def test_a_braked_servo_ignores_its_commands_beside_a_torque_arm_that_is_delayed():
    overrides = "defaults.model.gravity=0", "defaults.plant.delay_steps=3"
    plant, alone = servo_arm("servo: {}", *overrides, names=None), load_scenario(PAIR, overrides)
    left, right, commands = plant.slices["left"], plant.slices["right"], np.zeros(4)
    commands[right] = 1
    plant.braked.add("left")
    braked = respond(plant, commands, 0.1)[1]
    plant.braked.clear()
    commands[left] = Q0
    states = np.concatenate((braked, respond(plant, commands, 0.2)[1]))
    assert np.abs(states[..., left] - (Q0, (0, 0))).max() < 1e-9
    assert (states[..., right] == respond(Plant(alone, ["right"]), np.ones(2), 0.3)[1]).all()


@needs_arms
def test_a_urdf_arm_sags_as_pinocchio_says():
    arm = "agents.ur5.control.interface=position", "agents.ur5.plant={servo: {stiffness: 1e4}}"
    scenario = load_scenario("mixed_arms", ["defaults.plant=null", "rate=100", *arm])
    block = scenario.agents["ur5"]
    q0 = np.array(block["plant"]["q0"])
    q = respond(Plant(scenario, ["ur5"]), q0, 1)[1][-1, 0]
    assert 1e4 * (q0 - q) == pytest.approx(build_model(block["model"]).gravity_torque(q), abs=1e-3)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("agents.right.plant.servo.delay=0.1", r"right.plant.servo.*control.interface: position"),
        ("agents.left.plant.servo.delay=-0.1", "servo.delay"),
        ("agents.left.plant.servo.bandwidth=0", "servo.bandwidth"),
        ("agents.left.plant.servo.damping=[1, 1, 1]", "servo.damping.*a list of 2"),
        ("agents.left.plant.servo.stiffness=[1, null]", "servo.stiffness.*finite"),
    ],
)
def test_a_bad_servo_is_refused_by_name(override, message):
    with pytest.raises(ConsensusError, match=message):
        load_scenario(PAIR, [POSITION, override])


@pytest.mark.parametrize(
    ("override", "name"),
    [
        (POSITION, "control.interface: position"),
        ("agents.left.plant.trajectory_rate=50", "plant.trajectory_rate"),
    ],
)
def test_the_continuous_simulation_refuses_all_but_direct_torque(override, name, tmp_path):
    with pytest.raises(ConsensusError, match=f"--continuous.*left has {name}"):
        simulate(load_scenario(PAIR, [override]), tmp_path, continuous=True)
