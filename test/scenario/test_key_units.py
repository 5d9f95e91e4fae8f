import pytest

from leaderless_consensus.scenario.key_units import key_unit

UNITS = {
    "defaults.control.K": "N·m·s/rad",
    "agents.arm1.control.K.1": "N·m·s/rad",
    "defaults.control.alpha": "1/s",
    "defaults.model.gravity": "m/s²",
    "defaults.limits.position.upper": "rad",
    "defaults.plant.armature": "kg·m²",
    "defaults.plant.encoder.resolution": "rad",
    "defaults.plant.elasticity.stiffness": "N·m/rad",
    "defaults.plant.disturbance.0.sinusoids.0.omega": "rad/s",
    "events.0.at": "s",
    "rate": "Hz",
    "network.loss": "",
    "defaults.S0": "",
    "defaults.control.args.gain": "",
    "seed": "",
}


@pytest.mark.parametrize("key", UNITS)
def test_a_key_has_the_unit_that_the_manual_gives(key):
    assert key_unit(key) == UNITS[key]
