"""Operations on fixed-width SIMD vectors, for use inside kernels. A lane is one element of a vector.

The functions here define each operation in NumPy, and run only under NUMBA_DISABLE_JIT. Compiled kernels use the forms
in `liets.jit.intrinsics`. Indices are flat, into C-ordered arrays, and compiled code does not check their bounds.
"""

from typing import Any

import numpy as np

from liets.jit.standins import Intrinsic


def _from(array: Any, index: int) -> np.ndarray:
    """View an array's memory from the flat `index` on. For a slice, the view runs on into the parent array."""
    owner = np.asarray(array)
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    start = array.ctypes.data - owner.ctypes.data + int(index) * array.itemsize
    rest = owner.reshape(-1).view(np.uint8)[start:]
    return rest[: len(rest) - len(rest) % array.itemsize].view(array.dtype)


def _load(array: Any, index: int, width: int) -> np.ndarray:
    return _from(array, index)[:width].copy()


def _bits(word: int) -> np.ndarray:
    """Unpack the lowest 32 bits of an integer into booleans, lowest first."""
    return (int(word) >> np.arange(32) & 1).astype(bool)


@Intrinsic
def load4(array: Any, index: int) -> Any:
    """Load a vector of 4 consecutive elements, starting at the flat `index`."""
    return _load(array, index, 4)


@Intrinsic
def load8(array: Any, index: int) -> Any:
    """Load a vector of 8 consecutive elements, starting at the flat `index`."""
    return _load(array, index, 8)


@Intrinsic
def load16(array: Any, index: int) -> Any:
    """Load a vector of 16 consecutive elements, starting at the flat `index`."""
    return _load(array, index, 16)


@Intrinsic
def load32(array: Any, index: int) -> Any:
    """Load a vector of 32 consecutive elements, starting at the flat `index`."""
    return _load(array, index, 32)


@Intrinsic
def load16_offset(array: Any, index: int, offset: int) -> Any:
    """Load a vector of 16 consecutive elements, starting `offset` bytes after the element at the flat `index`."""
    return _load(array.view(np.uint8), int(index) * array.itemsize + int(offset), 16 * array.itemsize).view(array.dtype)


@Intrinsic
def flattened(array: Any) -> Any:
    """Return a 1D view of a C-ordered array. Kernels use this because `reshape` needs Numba's run-time library."""
    return array.reshape(-1)


@Intrinsic
def peek(array: Any, index: int) -> Any:
    """Read the element at the flat `index`. This is faster than indexing, which tests for a negative index."""
    return array.reshape(-1)[index]


@Intrinsic
def store(array: Any, index: int, vector: Any) -> None:
    """Write the lanes of `vector` to consecutive elements of `array`, starting at the flat `index`."""
    _from(array, index)[: len(vector)] = vector


@Intrinsic
def prefetch(array: Any, index: int) -> None:
    """Ask the processor to start loading the element at the flat `index` into its cache."""


@Intrinsic
def fill4(value: float) -> Any:
    """Return a vector of four float32 lanes that all hold `value`."""
    return np.full(4, value, np.float32)


@Intrinsic
def as_floats(vector: Any) -> Any:
    """Convert a vector of small unsigned integers to float32. A float32 vector is returned unchanged."""
    return vector.astype(np.float32)


@Intrinsic
def shortened(vector: Any) -> Any:
    """Round a float32 vector to bfloat16, stored as uint16. That keeps the range, and two significant digits."""
    return ((vector.astype(np.float32).view(np.uint32) + 0x8000) >> 16).astype(np.uint16)


@Intrinsic
def lengthened(vector: Any) -> Any:
    """Convert a bfloat16 vector, stored as uint16, back to float32. A float32 vector is returned unchanged."""
    return vector if vector.dtype == np.float32 else (vector.astype(np.uint32) << 16).view(np.float32)


@Intrinsic
def lane(vector: Any, index: int) -> Any:
    """Return the element of `vector` at `index`."""
    return vector[index]


@Intrinsic
def with_lane(vector: Any, index: int, value: Any) -> Any:
    """Return a copy of `vector` in which the element at `index` is `value`."""
    changed = vector.copy()
    changed[index] = value
    return changed


@Intrinsic
def shifted_up(vector: Any, before: Any) -> Any:
    """Move each element of `vector` to the next lane. The first lane takes the last element of the vector `before`."""
    return np.concatenate([before[-1:], vector[:-1]])


@Intrinsic
def where_nonzero(condition: Any, vector: Any) -> Any:
    """Keep the lanes of `vector` where the float vector `condition` is not zero, and set the others to zero."""
    return np.where(condition != 0, vector, 0)


@Intrinsic
def subtract_where(vector: Any, bits: int, amount: Any) -> Any:
    """Subtract the vector `amount` from those of 32 uint16 lanes whose bit is set in `bits`, saturating at zero."""
    return vector - np.minimum(vector, amount) * _bits(bits)


@Intrinsic
def subtract_counted(vector: Any, planes: tuple[int, ...], amounts: tuple[Any, ...]) -> Any:
    """Subtract from each of 32 uint16 lanes a 5-bit count times `amounts[0]`, saturating at zero.

    `planes[i]` holds bit i of every lane's count. `amounts[i]` must be 2**i times `amounts[0]`, without overflow.
    """
    for bits, amount in zip(planes, amounts, strict=True):
        vector = subtract_where(vector, bits, amount)
    return vector


@Intrinsic
def min_plus(best: Any, vector: Any, amount: int) -> Any:
    """Return the minimum of `best` and `vector + amount` in each of 32 uint16 lanes. The sum saturates at 65535."""
    return np.minimum(best, vector.astype(np.int64) + int(amount)).astype(np.uint16)


@Intrinsic
def maximum(one: Any, two: Any) -> Any:
    """Return the larger of two vectors of floats or of unsigned integers, lane by lane."""
    return np.maximum(one, two)


@Intrinsic
def above(vector: Any, limit: Any) -> Any:
    """Compare a vector of unsigned integers with `limit`, which is another vector or one number.

    A lane of the result has all its bits set where `vector` is the larger, and is 0 elsewhere.
    """
    return (vector > limit).astype(vector.dtype) * np.iinfo(vector.dtype).max


@Intrinsic
def any_above(vector: Any, limit: int) -> bool:
    """Tell whether any lane of a vector of 32 unsigned integers exceeds `limit`."""
    return bool((vector > limit).any())


@Intrinsic
def zero_lanes(vector: Any) -> int:
    """Return a mask in which bit i is set if lane i of `vector` is zero. The vector has at most 32 lanes."""
    return sum(1 << int(place) for place in np.flatnonzero(vector == 0))


@Intrinsic
def append_nonzero(array: Any, index: int, first: int, condition: Any) -> int:
    """Write `first + i` for each nonzero lane i of the 16-lane `condition`, and return how many were written.

    The numbers go to consecutive elements of `array`, from the flat `index` on. The rest of the 16 elements from
    `index` on may be overwritten with anything.
    """
    numbers = int(first) + np.flatnonzero(condition)
    store(array, index, numbers)
    return len(numbers)


@Intrinsic
def count_bits(word: Any) -> int:
    """Count the set bits in an integer, or in all the lanes of a vector of integers."""
    return int(np.bitwise_count(word).sum())


@Intrinsic
def lowest_bit(word: Any) -> int:
    """Return the position of the lowest set bit of an integer that is not zero."""
    return (int(word) & -int(word)).bit_length() - 1
