"""Load a kernel's machine code with llvmlite alone, and call it.

A call passes one block of 8-byte slots: the result, an exception, and then each number, or the address of each NumPy
array. The `entry` that `compiler` puts before the kernel reads them.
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
RESULTS = {"none": "", "int64": "q", "float64": "d"}
RETURNED = (0, -2)  # Numba's status, with a value and with None
# Where NumPy's C interface keeps an array's data, shape and strides.
DATA_AT, SHAPE_AT, STRIDES_AT = (object.__basicsize__ + offset for offset in (0, 16, 24))
C_ORDER, F_ORDER, ALIGNED_AND_WRITEABLE = 0x1, 0x2, 0x500
_SLOTS: dict[Any, str] = dict.fromkeys((bool, int, np.bool_, np.int32, np.int64, np.uint8, np.uint16, np.uint32), "q")
_SLOTS |= {np.uint64: "Q", float: "d", np.float64: "d", np.float32: "f4x"}


def flatten(args: tuple[Any, ...], values: list[Any]) -> tuple[Any, ...]:
    """Return what tells the types of `args` apart. The values to pass are added to `values`."""
    kinds: list[Any] = []
    for arg in args:
        if isinstance(arg, np.ndarray):
            flags = arg.flags.num
            kinds.append((arg.ndim, arg.dtype, flags & ALIGNED_AND_WRITEABLE | (flags & C_ORDER or flags & F_ORDER)))
            values.append(id(arg))
        elif isinstance(arg, tuple):
            kinds.append((type(arg), flatten(arg, values)))
        else:
            kinds.append(type(arg))
            values.append(bool(arg) if isinstance(arg, np.bool_) else arg)
    return tuple(kinds)


def _slots(kinds: tuple[Any, ...]) -> Iterator[str]:
    for kind in kinds:
        if isinstance(kind, tuple):
            yield from _slots(kind[1]) if isinstance(kind[0], type) else "Q"
        else:
            yield _SLOTS.get(kind, "")


@functools.cache
def _is_known_system() -> bool:
    """Return the one where this was tested, with arrays laid out as expected."""
    if (sys.platform, sys.implementation.name, sys.byteorder, sys.maxsize) != ("linux", "cpython", "little", 2**63 - 1):
        return False
    sample = np.zeros((3, 5))
    data, shape, strides = (
        ctypes.c_uint64.from_address(id(sample) + at).value for at in (DATA_AT, SHAPE_AT, STRIDES_AT)
    )
    return data == sample.ctypes.data and strides == shape + 8 * sample.ndim


def can_call(kinds: tuple[Any, ...]) -> bool:
    """Tell whether arguments of these kinds can be passed."""
    return _is_known_system() and all(_slots(kinds))


@functools.cache
def require_executable_memory() -> None:
    """Raise where executable memory is forbidden, since loaded code would crash the process."""
    from llvmlite import binding

    try:
        binding.check_jit_execution()
    except OSError:
        raise LietsError(
            "This process may not make memory executable, so liets cannot run its compiled kernels. Run it outside "
            "that restriction, such as systemd's MemoryDenyWriteExecute or SELinux's deny_execmem."
        ) from None


def target_machine() -> Any:
    """Return LLVM's target machine for this process."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)


def pack(result: str, entry: bytes, kernel: bytes) -> bytes:
    """Return what `Function` takes, from two object files."""
    return f"{result} {len(entry)}\n".encode() + entry + kernel


class Function:
    """A function is machine code that has been loaded, and can be called."""

    def __init__(self, code: bytes, kinds: tuple[Any, ...]) -> None:
        from llvmlite import binding

        header, _, objects = code.partition(b"\n")
        result, split = header.decode().split()
        # An engine of its own, since code from separate compilations shares names.
        self.engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
        for object_file in objects[int(split) :], objects[: int(split)]:
            self.engine.add_object_file(binding.ObjectFileRef.from_data(object_file))
        self.engine.finalize_object()
        self.call = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(self.engine.get_function_address(ENTRY))
        self.layout, self.result = struct.Struct(f"<16x{''.join(_slots(kinds))}"), RESULTS[result]
        self.block = ctypes.c_int64 * (self.layout.size // 8)

    def __call__(self, values: list[Any]) -> Any:
        self.layout.pack_into(block := self.block(), 0, *values)
        if self.call(block) not in RETURNED:
            pickled, size = struct.unpack("Pi", ctypes.string_at(block[1], 12))  # as Numba describes an exception
            kind, arguments, _ = pickle.loads(ctypes.string_at(pickled, size))
            raise kind(*arguments)
        return struct.unpack_from(self.result, block)[0] if self.result else None
