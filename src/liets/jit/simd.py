"""Fixed-width vectors for kernels, said in NumPy. Compiled kernels use the forms in `intrinsics` instead.

Indices are flat, into C-ordered arrays. Compiled code does not check them.
"""

from typing import Any

import numpy as np

from liets.jit.standins import Intrinsic


def _from(array: Any, index: int) -> np.ndarray:
    """View the memory from that element on. A vector may reach beyond a slice, into the array that owns it."""
    owner = np.asarray(array)
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    start = array.ctypes.data - owner.ctypes.data + int(index) * array.itemsize
    rest = owner.reshape(-1).view(np.uint8)[start:]
    return rest[: len(rest) - len(rest) % array.itemsize].view(array.dtype)


def _load(array: Any, index: int, width: int) -> np.ndarray:
    return _from(array, index)[:width].copy()


def _bits(word: int) -> np.ndarray:
    return (int(word) >> np.arange(32) & 1).astype(bool)


@Intrinsic
def load4(array: Any, index: int) -> Any:
    return _load(array, index, 4)


@Intrinsic
def load8(array: Any, index: int) -> Any:
    return _load(array, index, 8)


@Intrinsic
def load16(array: Any, index: int) -> Any:
    return _load(array, index, 16)


@Intrinsic
def load32(array: Any, index: int) -> Any:
    return _load(array, index, 32)


@Intrinsic
def load16_offset(array: Any, index: int, offset: int) -> Any:
    """Return 16 lanes, read `offset` bytes away from `array[index]`."""
    return _load(array.view(np.uint8), int(index) * array.itemsize + int(offset), 16 * array.itemsize).view(array.dtype)


@Intrinsic
def flattened(array: Any) -> Any:
    """Return `array.reshape(-1)`, which in Numba calls a library that a bare kernel lacks."""
    return array.reshape(-1)


@Intrinsic
def peek(array: Any, index: int) -> Any:
    """Return one element, without Python's test for a negative index."""
    return array.reshape(-1)[index]


@Intrinsic
def store(array: Any, index: int, vector: Any) -> None:
    """Write `vector` from `array[index]` on."""
    _from(array, index)[: len(vector)] = vector


@Intrinsic
def prefetch(array: Any, index: int) -> None:
    """Start to bring `array[index]` into the cache."""


@Intrinsic
def fill4(value: float) -> Any:
    """Return four float32 lanes of `value`."""
    return np.full(4, value, np.float32)


@Intrinsic
def as_floats(vector: Any) -> Any:
    """Return small unsigned lanes, or float32 ones, as float32."""
    return vector.astype(np.float32)


@Intrinsic
def shortened(vector: Any) -> Any:
    """Round float32 lanes to their upper 16 bits, which keeps their range and two digits."""
    return ((vector.astype(np.float32).view(np.uint32) + 0x8000) >> 16).astype(np.uint16)


@Intrinsic
def lengthened(vector: Any) -> Any:
    """Return the float32 lanes that were `shortened`. Lanes that never were stay as they are."""
    return vector if vector.dtype == np.float32 else (vector.astype(np.uint32) << 16).view(np.float32)


@Intrinsic
def lane(vector: Any, index: int) -> Any:
    return vector[index]


@Intrinsic
def with_lane(vector: Any, index: int, value: Any) -> Any:
    """Return `vector`, with `value` in lane `index`."""
    changed = vector.copy()
    changed[index] = value
    return changed


@Intrinsic
def where_nonzero(condition: Any, vector: Any) -> Any:
    """Keep the lanes of `vector` where the float vector `condition` is not zero, and clear the others."""
    return np.where(condition != 0, vector, 0)


@Intrinsic
def subtract_where(vector: Any, bits: int, amount: Any) -> Any:
    """Take `amount` from those of 32 uint16 lanes whose bit is set, stopping at zero."""
    return vector - np.minimum(vector, amount) * _bits(bits)


@Intrinsic
def subtract_counted(vector: Any, planes: tuple[int, ...], amounts: tuple[Any, ...]) -> Any:
    """Do `subtract_where` for each of five `planes` of bits. Each amount is twice the last, and none overflows."""
    for bits, amount in zip(planes, amounts, strict=True):
        vector = subtract_where(vector, bits, amount)
    return vector


@Intrinsic
def min_plus(best: Any, vector: Any, amount: int) -> Any:
    """Return the lesser of `best` and `vector + amount`, in 32 uint16 lanes that do not overflow."""
    return np.minimum(best, vector.astype(np.int64) + int(amount)).astype(np.uint16)


@Intrinsic
def any_above(vector: Any, limit: int) -> bool:
    """Tell whether any of 32 unsigned lanes exceeds `limit`."""
    return bool((vector > limit).any())


@Intrinsic
def zero_lanes(vector: Any) -> int:
    """Return one bit for each of 32 lanes, set where it is zero."""
    return sum(1 << int(place) for place in np.flatnonzero(vector == 0))


@Intrinsic
def append_nonzero(array: Any, index: int, first: int, condition: Any) -> int:
    """Pack at `array[index]` the numbers, from `first` on, of those of 16 lanes that are not zero; return how many.

    It may write anything to the rest of the 16 places.
    """
    numbers = int(first) + np.flatnonzero(condition)
    store(array, index, numbers)
    return len(numbers)


@Intrinsic
def count_bits(word: Any) -> int:
    """Count the set bits, in a whole number or a vector of them."""
    return int(np.bitwise_count(word).sum())
