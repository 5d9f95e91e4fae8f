"""The hand-packed messages against rclpy's own serialiser."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from test.ros.harness import every_release

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, MultiArrayDimension
from trajectory_msgs.msg import JointTrajectory

from leaderless_consensus.ros.transport.serialisation import (
    StateReader,
    StateWriter,
    TrajectoryWriter,
    read_array,
    write_array,
    write_stamped,
)

floats = st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=9)
words = st.text("abc_é1", max_size=9)


@given(floats, st.booleans())
@every_release
def test_arrays(values, labelled):
    written = deserialize_message(write_array(np.array(values, dtype=float)), Float64MultiArray)
    assert list(written.data) == values
    stamped = write_stamped(1.5, np.array(values, dtype=float))
    assert list(deserialize_message(stamped, Float64MultiArray).data) == [1.5, *values]
    message = Float64MultiArray(data=values)
    if labelled:
        message.layout.dim = [MultiArrayDimension(label="tau", size=len(values))]
    assert read_array(serialize_message(message)).tolist() == values


@given(st.lists(st.tuples(words, st.lists(words, max_size=4), floats, floats, floats), max_size=4))
@every_release
def test_joint_states(cases):
    reader, stamp = StateReader(), 1_700_000_000_123_456_789
    for frame, names, *fields in cases:
        written = StateWriter(names).write(stamp, *(np.array(f, dtype=float) for f in fields))
        message = deserialize_message(written, JointState)
        assert (message.header.stamp.sec, message.header.stamp.nanosec) == divmod(stamp, 10**9)
        assert list(message.name) == names
        assert [list(message.position), list(message.velocity), list(message.effort)] == fields
        message.header.frame_id = frame
        data = serialize_message(message)
        for state in (reader.read(data), reader.read(data)):
            assert (state.stamp, list(state.names)) == (stamp, names)
            assert [values.tolist() for values in state[2:]] == fields


@given(st.lists(words, min_size=1, max_size=4), st.integers(1, 4), st.booleans())
@every_release
def test_trajectories(names, count, on_torque):
    values = np.random.default_rng(0).normal(size=(4, count, len(names)))
    times, efforts = 0.75 * np.arange(count), values[3] if on_torque else None
    written = TrajectoryWriter(names).write(5_000_000_007, times, values[:3], efforts)
    message = deserialize_message(written, JointTrajectory)
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (5, 7)
    assert list(message.joint_names) == names
    for i, (point, t) in enumerate(zip(message.points, times, strict=True)):
        fields = point.positions, point.velocities, point.accelerations
        assert np.array(fields).tolist() == values[:3, i].tolist()
        assert list(point.effort) == (efforts[i].tolist() if on_torque else [])
        assert point.time_from_start.sec + point.time_from_start.nanosec / 1e9 == t
