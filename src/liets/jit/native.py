"""Load a kernel's machine code and call it, using llvmlite but not Numba.

A call passes one block of 8-byte slots: the result, a pointer to an exception, and then a slot for each argument, which
holds a number or the address of a NumPy array object. `liets.jit.compiler` generates an entry function that reads the
block and calls the kernel.
"""

import ctypes
import functools
import pickle
import struct
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from liets.errors import LietsError

ENTRY = "entry"
RESULTS = {"none": "", "int64": "q", "float64": "d"}  # the `struct` format of each type that a kernel may return
RETURNED = (0, -2)  # Numba's status codes for returning a value, and for returning None
# The byte offsets in a NumPy array object of the pointers to its data, shape and strides.
DATA_AT = object.__basicsize__
SHAPE_AT = DATA_AT + 16
STRIDES_AT = DATA_AT + 24
# Bits of `ndarray.flags.num`.
C_ORDER = 0x1
F_ORDER = 0x2
ALIGNED_AND_WRITEABLE = 0x500
# The `struct` format of each scalar type in its 8-byte slot.
_SLOTS: dict[Any, str] = dict.fromkeys((bool, int, np.bool_, np.int32, np.int64, np.uint8, np.uint16, np.uint32), "q")
_SLOTS |= {np.uint64: "Q", float: "d", np.float64: "d", np.float32: "f4x"}


def flatten(args: tuple[Any, ...], values: list[Any]) -> tuple[Any, ...]:
    """Return a hashable description of the types of a kernel's `args`, and append the values to pass to `values`.

    Nested tuples are flattened into `values`, and an array is passed as the address of its Python object.
    """
    kinds: list[Any] = []
    for arg in args:
        if isinstance(arg, np.ndarray):
            flags = arg.flags.num
            order = C_ORDER if flags & C_ORDER else flags & F_ORDER  # Numba takes an array that is both as C
            kinds.append((arg.ndim, arg.dtype, flags & ALIGNED_AND_WRITEABLE | order))
            values.append(id(arg))
        elif isinstance(arg, tuple):
            kinds.append((type(arg), flatten(arg, values)))
        else:
            kinds.append(type(arg))
            values.append(bool(arg) if isinstance(arg, np.bool_) else arg)
    return tuple(kinds)


def _slots(kinds: tuple[Any, ...]) -> Iterator[str]:
    """Yield the `struct` format of each kernel argument's slot, or "" for a type that cannot be passed."""
    for kind in kinds:
        if not isinstance(kind, tuple):  # a scalar
            yield _SLOTS.get(kind, "")
        elif isinstance(kind[0], type):  # a tuple of arguments
            yield from _slots(kind[1])
        else:  # an array, by its address
            yield "Q"


@functools.cache
def _is_known_system() -> bool:
    """Tell whether direct calls are safe here: on CPython for 64-bit Linux, with NumPy arrays laid out as expected."""
    if (sys.platform, sys.implementation.name, sys.byteorder, sys.maxsize) != ("linux", "cpython", "little", 2**63 - 1):
        return False
    sample = np.zeros((3, 5))
    data, shape, strides = (
        ctypes.c_uint64.from_address(id(sample) + at).value for at in (DATA_AT, SHAPE_AT, STRIDES_AT)
    )
    return data == sample.ctypes.data and strides == shape + 8 * sample.ndim


def can_call(kinds: tuple[Any, ...]) -> bool:
    """Tell whether a kernel with the argument types `kinds` can be called directly on this system, without Numba."""
    return _is_known_system() and all(_slots(kinds))


@functools.cache
def require_executable_memory() -> None:
    """Raise `LietsError` if the system forbids executable memory, where calling a kernel would crash the process."""
    from llvmlite import binding

    try:
        binding.check_jit_execution()
    except OSError:
        raise LietsError(
            "This process may not make memory executable, so liets cannot run its compiled kernels. Run it outside "
            "that restriction, such as systemd's MemoryDenyWriteExecute or SELinux's deny_execmem."
        ) from None


def target_machine() -> Any:
    """Return LLVM's target machine for the architecture and operating system of this process."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)


def pack(result: str, entry: bytes, kernel: bytes) -> bytes:
    """Join the name of a kernel's result type and its two object files into the bytes that `Function` loads."""
    return f"{result} {len(entry)}\n".encode() + entry + kernel


class Function:
    """A kernel's machine code, loaded into this process. Call it with the list of values that `flatten` collects."""

    def __init__(self, code: bytes, kinds: tuple[Any, ...]) -> None:
        from llvmlite import binding

        header, _, objects = code.partition(b"\n")
        result, split = header.decode().split()
        # Each kernel needs its own engine, because separate compilations use the same symbol names.
        self.engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
        for object_file in objects[int(split) :], objects[: int(split)]:
            self.engine.add_object_file(binding.ObjectFileRef.from_data(object_file))
        self.engine.finalize_object()
        self.call = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(self.engine.get_function_address(ENTRY))
        self.layout = struct.Struct(f"<16x{''.join(_slots(kinds))}")
        self.result = RESULTS[result]
        self.block = ctypes.c_int64 * (self.layout.size // 8)

    def __call__(self, values: list[Any]) -> Any:
        block = self.block()
        self.layout.pack_into(block, 0, *values)
        if self.call(block) not in RETURNED:
            # Numba describes an exception by the address and the size of its pickle.
            pickled, size = struct.unpack("Pi", ctypes.string_at(block[1], 12))
            kind, arguments, _ = pickle.loads(ctypes.string_at(pickled, size))
            raise kind(*arguments)
        return struct.unpack_from(self.result, block)[0] if self.result else None
