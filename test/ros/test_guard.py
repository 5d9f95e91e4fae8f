import numpy as np

from test.ros.harness import wall_clock
from test.ros.rig import Rig
from test.support import needs_arms


@needs_arms
@wall_clock
def test_the_guard_leaves_an_unclaimed_arm_to_another_controller(processes, probe, tmp_path):
    from std_msgs.msg import Float64MultiArray

    rig = Rig(processes, probe, tmp_path)
    rig.plan(preset="ros2_control", compensates_gravity=False, timeout=0.3)
    rig.await_headline("idle")
    topic = "/arm/forward_effort_controller/commands"
    other = probe.node.create_publisher(Float64MultiArray, topic, 1)
    probe.wait_for(lambda: other.get_subscription_count() == 2, "the driver and the guard")
    rig.mode("ignore")
    for _ in range(10):
        other.publish(Float64MultiArray(data=[0.0, 25.0, 0.0]))
        rig.watch(0.05)
    commands = rig.watch(1.0)[2]
    assert np.all(commands == [0, 25, 0])
    assert "The guard holds" not in rig.guard.output
