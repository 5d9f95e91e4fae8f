# cython: language_level=3, auto_pickle=False
# The start of the compiled module. translate.py adds the kernels.

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc cimport math
from libc.string cimport memmove

import numpy

cdef enum:
    MAX_ARGUMENTS = 32

# An array with two leading axes. Its strides count elements.
ctypedef struct BoundArray:
    char* start
    Py_ssize_t size
    Py_ssize_t shape[5]
    Py_ssize_t strides[5]

ctypedef Py_ssize_t (*Entry)(BoundArray*, Py_ssize_t, Py_ssize_t, double*) except? -1


cdef inline void* _part(BoundArray* array, Py_ssize_t outer, Py_ssize_t inner) except? NULL:
    return array.start + array.size * (outer * array.strides[0] + inner * array.strides[1])


cdef inline bint _inside(Py_ssize_t index, Py_ssize_t length) except? -1:
    return <size_t>index < <size_t>length


cdef int _raise_index_error(Py_ssize_t index, Py_ssize_t length) except -1:
    raise IndexError(f"index {index} is outside an axis of length {length}")


cdef inline Py_ssize_t _checked(Py_ssize_t index, Py_ssize_t length) except -1:
    if _inside(index, length):
        return index
    _raise_index_error(index, length)
    return -1


cdef object _NDARRAY = numpy.ndarray, _FLOAT = numpy.dtype(float)


cdef int _copy_axis(Py_buffer* source, char* at, Py_buffer* target, char* to, int axis) except -1:
    """Copy the entries from `at` on to `to`, along this axis and all that follow it."""
    cdef Py_ssize_t k, count = source.shape[axis]
    cdef Py_ssize_t source_step = source.strides[axis], target_step = target.strides[axis]
    if axis + 1 < source.ndim:
        for k in range(count):
            _copy_axis(source, at + k * source_step, target, to + k * target_step, axis + 1)
    elif source_step == target_step == sizeof(double):
        memmove(to, at, count * sizeof(double))
    else:
        for k in range(count):
            memmove(to + k * target_step, at + k * source_step, sizeof(double))
    return 0


cdef class _Input:
    """An array of floats that a call fills. For a small one, this is quicker than NumPy."""

    cdef object array
    cdef Py_buffer own

    def __init__(self, array):
        self.array = array
        PyObject_GetBuffer(array, &self.own, PyBUF_STRIDES)

    def __dealloc__(self):
        PyBuffer_Release(&self.own)

    cdef int fill(self, source) except -1:
        cdef Py_buffer given
        cdef Py_ssize_t axis
        cdef bint alike = type(source) is _NDARRAY and source.dtype is _FLOAT
        if alike:
            PyObject_GetBuffer(source, &given, PyBUF_STRIDES)
            alike = given.ndim == self.own.ndim
            for axis in range(given.ndim):
                alike = alike and given.shape[axis] == self.own.shape[axis]
            if alike:
                _copy_axis(&given, <char*>given.buf, &self.own, <char*>self.own.buf, 0)
            PyBuffer_Release(&given)
        if not alike:
            self.array[...] = source
        return 0


cdef class Bound:
    """What `bind` returns. It holds the arrays, so their memory stays."""

    cdef Entry entry
    cdef BoundArray views[MAX_ARGUMENTS]
    cdef double numbers[MAX_ARGUMENTS]
    cdef Py_ssize_t given, missing
    cdef tuple arrays, inputs
    cdef public object reduce_value

    def __init__(
        self, Py_ssize_t index, tuple arrays, tuple numbers, Py_ssize_t missing, tuple inputs
    ):
        cdef Py_ssize_t k, axis
        self.entry, self.arrays = _entry(index), arrays
        self.inputs = tuple(map(_Input, inputs))
        self.given, self.missing = len(numbers), missing
        if max(len(arrays), self.given + missing) > MAX_ARGUMENTS:
            raise TypeError(f"a kernel takes at most {MAX_ARGUMENTS} arrays and as many numbers")
        for k in range(self.given):
            self.numbers[k] = numbers[k]
        for k in range(len(arrays)):
            array = arrays[k]
            self.views[k].start = <char*><size_t>array.ctypes.data
            self.views[k].size = array.itemsize
            for axis in range(len(array.shape)):
                self.views[k].shape[axis] = array.shape[axis]
                self.views[k].strides[axis] = array.strides[axis] // array.itemsize

    def __call__(self, *values):
        cdef Py_ssize_t k, outer, inner, total = 0, count = len(self.inputs)
        if len(values) != count + self.missing:
            raise TypeError(f"the kernel takes {count} inputs and {self.missing} more numbers")
        for k in range(count):
            (<_Input>self.inputs[k]).fill(values[k])
        for k in range(self.missing):
            self.numbers[self.given + k] = values[count + k]
        for outer in range(self.views[0].shape[0]):
            for inner in range(self.views[0].shape[1]):
                total += self.entry(self.views, outer, inner, self.numbers)
        return total

    def __reduce__(self):
        return self.reduce_value
