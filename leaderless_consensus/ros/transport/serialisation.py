"""The per-step messages, read and written in their serialised form.

Building rclpy's message objects costs more than the control law. These are the same standard
messages on the wire, in little-endian CDR; any other form goes through rclpy's own reader.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from leaderless_consensus.utils.arrays import Array

_CDR = b"\x00\x01\x00\x00"
_COUNT = struct.Struct("<I")
_STAMP = struct.Struct("<iI")
#: A Float64MultiArray with no dimensions and no offset, up to its length.
_PLAIN_ARRAY = _CDR + bytes(8)
_STAMPED = struct.Struct("<I4xd")
_DOUBLE = np.dtype("<f8")
_EMPTY = np.zeros(0)


def write_array(values: Array) -> bytes:
    """Return a Float64MultiArray of these floats."""
    return _append(_PLAIN_ARRAY, values)


def write_stamped(stamp: float, values: Array) -> bytes:
    """Return a Float64MultiArray of a stamp followed by these floats."""
    return _PLAIN_ARRAY + _STAMPED.pack(1 + values.size, stamp) + values.tobytes()


def read_array(data: bytes) -> Array:
    """Return the numbers of a Float64MultiArray."""
    if data.startswith(_PLAIN_ARRAY):
        return _floats(data, len(_PLAIN_ARRAY))[0]
    return np.array(deserialize_message(data, Float64MultiArray).data, dtype=float)


class JointStateFields(NamedTuple):
    """A JointState, with its stamp in nanoseconds."""

    stamp: int
    names: tuple[str, ...]
    position: Array
    velocity: Array
    effort: Array


class StateWriter:
    """Writes JointState messages for a fixed list of joints."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = _name_block("", names)

    def write(
        self, stamp: int, position: Array = _EMPTY, velocity: Array = _EMPTY, effort: Array = _EMPTY
    ) -> bytes:
        """Return a JointState. The stamp is in nanoseconds."""
        head = _CDR + _STAMP.pack(*divmod(stamp, 1_000_000_000)) + self._names
        return _append(_append(_append(head, position), velocity), effort)


class TrajectoryWriter:
    """Writes JointTrajectory messages for a fixed list of joints."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = _name_block("", names)

    def write(self, stamp: int, times: Array, points: Array, efforts: Array | None) -> bytes:
        """Return a JointTrajectory.

        Args:
            stamp: In nanoseconds.
            times: The seconds from the stamp to each point, (k,).
            points: The positions, velocities and accelerations, (3, k, n).
            efforts: (k, n), or None.
        """
        data = _CDR + _STAMP.pack(*divmod(stamp, 1_000_000_000)) + self._names
        data += _COUNT.pack(len(times))
        for i, seconds in enumerate(times.tolist()):
            for values in (*points[:, i], _EMPTY if efforts is None else efforts[i]):
                data = _append(data, values)
            data += _STAMP.pack(*divmod(round(seconds * 1e9), 1_000_000_000))
        return data


class StateReader:
    """Reads JointState messages, and decodes their names only when these change."""

    def __init__(self) -> None:
        self._names: tuple[str, ...] = ()
        self._block: bytes | None = None

    def read(self, data: bytes) -> JointStateFields:
        """Return the contents of a JointState."""
        start = len(_CDR) + _STAMP.size
        if self._block and data.startswith(self._block, start) and data[:2] == _CDR[:2]:
            seconds, nanoseconds = _STAMP.unpack_from(data, len(_CDR))
            position, end = _floats(data, start + len(self._block))
            velocity, end = _floats(data, end)
            effort, _ = _floats(data, end)
        else:
            message = deserialize_message(data, JointState)
            seconds, nanoseconds = message.header.stamp.sec, message.header.stamp.nanosec
            position, velocity, effort = (
                np.array(values, dtype=float)
                for values in (message.position, message.velocity, message.effort)
            )
            self._names = tuple(message.name)
            # Taken from the message, because a sender may leave anything in the padding.
            block = data[start : start + len(_name_block(message.header.frame_id, self._names))]
            self._block = block if data[:2] == _CDR[:2] else None
        return JointStateFields(
            seconds * 1_000_000_000 + nanoseconds, self._names, position, velocity, effort
        )


def _name_block(frame: str, names: Sequence[str]) -> bytes:
    """Return what lies between a JointState's stamp and the length of its positions."""

    def string(text: str) -> bytes:
        encoded = text.encode() + b"\0"
        return _COUNT.pack(len(encoded)) + encoded + bytes(-len(encoded) % 4)

    return string(frame) + _COUNT.pack(len(names)) + b"".join(map(string, names))


def _append(head: bytes, values: Array) -> bytes:
    """Add a sequence of doubles. They align to 8 bytes, counted from after the CDR mark."""
    padding = bytes(len(head) % 8 if values.size else 0)
    return head + _COUNT.pack(values.size) + padding + values.tobytes()


def _floats(data: bytes, at: int) -> tuple[Array, int]:
    """Return the sequence of doubles that starts at `at`, and where it ends."""
    (count,) = _COUNT.unpack_from(data, at)
    if not count:
        return _EMPTY, at + 4
    start = at + 4 + at % 8
    return np.frombuffer(data, _DOUBLE, count, start), start + 8 * count
