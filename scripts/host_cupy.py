"""A stand-in for CuPy that compiles raw kernels with a C++ compiler, and runs their threads in a loop on the CPU.

It has only what the tuned engine uses. The tests and `gpu_trial --rehearse` run the GPU's code with it.
"""

import ctypes
import functools
import re
import subprocess
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

PRELUDE = """
#define __global__
#define __device__
#define __popc __builtin_popcount
static struct { unsigned x; } blockIdx, blockDim, threadIdx;
template <typename T> static T atomicAdd(T* word, T value) { T before = *word; *word += value; return before; }
template <typename T> static void atomicOr(T* word, T value) { *word |= value; }
"""
# The threads run backwards, to show that their order does not matter.
LAUNCHER = """
extern "C" void launch_{name}(unsigned grid, unsigned block, u64* words) {{
    blockDim.x = block;
    for (blockIdx.x = grid; blockIdx.x--;) for (threadIdx.x = block; threadIdx.x--;) {name}({arguments});
}}
"""
DTYPES = {"i64": np.int64, "u64": np.uint64, "i32": np.int32, "u32": np.uint32, "u16": np.uint16}


class DeviceArray(np.lib.mixins.NDArrayOperatorsMixin):
    """A stand-in for a CuPy array. Like CuPy's, it cannot be mixed with NumPy arrays, and only `get` gives its data."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.size = values.size
        self.shape = values.shape
        self.sort = values.sort
        self.sum = values.sum

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> "DeviceArray":
        return DeviceArray(self.values[index])

    def __setitem__(self, index: Any, source: "DeviceArray") -> None:
        self.values[index] = source.values

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *arrays: Any, out: tuple[Any, ...] = ()) -> "DeviceArray":
        target = out[0].values if out else None
        return DeviceArray(ufunc(*(array.values for array in arrays), out=target))

    def __array_function__(self, function: Callable[..., Any], kinds: Any, arrays: Any, keywords: Any) -> None:
        assert function is np.copyto
        np.copyto(*(array.values for array in arrays))

    def copy(self) -> "DeviceArray":
        return DeviceArray(self.values.copy())

    def get(self) -> np.ndarray:
        return self.values.copy()

    def set(self, source: np.ndarray) -> None:
        assert (source.shape, source.dtype) == (self.shape, self.values.dtype)
        self.values[...] = source


def make(folder: Path) -> types.ModuleType:
    """Return a module that stands in for CuPy. It compiles its kernels into `folder`."""
    cupy: Any = types.ModuleType("cupy")
    cupy.RawModule = functools.cache(functools.partial(HostModule, folder))
    cupy.asarray = lambda values: DeviceArray(np.array(values))
    cupy.empty = lambda shape, dtype: DeviceArray(np.full(shape, 123, dtype))  # a read of unwritten memory then shows
    cupy.zeros = lambda shape, dtype: DeviceArray(np.zeros(shape, dtype))
    cupy.arange = lambda stop: DeviceArray(np.arange(stop))
    cupy.cuda = types.SimpleNamespace(runtime=types.SimpleNamespace(memGetInfo=lambda: (8e9, 8e9), getDevice=lambda: 0))
    pool = types.SimpleNamespace(free_bytes=lambda: 0, total_bytes=lambda: 0, free_all_blocks=lambda: None)
    cupy.get_default_memory_pool = lambda: pool
    return cupy


class HostModule:
    """A stand-in for `cupy.RawModule`: CUDA source, built by g++ into a shared library in `folder`."""

    def __init__(self, folder: Path, code: str) -> None:
        self.parameters: dict[str, list[str]] = {}  # each kernel's types, such as "u32*" or "i64"
        source = PRELUDE + code
        for name, listed in re.findall(r"__global__ void (\w+)\(([^)]*)\)", code):
            kinds = [parameter.split()[-2] for parameter in listed.split(",")]
            self.parameters[name] = kinds
            arguments = ", ".join(f"({kind})words[{place}]" for place, kind in enumerate(kinds))
            source += LAUNCHER.format(name=name, arguments=arguments)
        library = folder / "kernels.so"
        command = ["g++", "-O1", "-shared", "-fPIC", "-w", "-x", "c++", "-", "-o", str(library)]
        subprocess.run(command, input=source, text=True, check=True)
        self.library = ctypes.CDLL(str(library))

    def get_function(self, name: str) -> Callable[..., None]:
        return functools.partial(self._launch, name)

    def _launch(self, name: str, grid: tuple[int], block: tuple[int], args: tuple[Any, ...]) -> None:
        """Check each argument against the kernel's declaration, which CuPy does not, and run the kernel."""
        words = []
        for value, kind in zip(args, self.parameters[name], strict=True):
            if kind.endswith("*"):
                assert value.values.dtype == DTYPES[kind[:-1]]
                assert value.values.flags.c_contiguous
                words.append(value.values.ctypes.data)
            else:
                assert value.dtype == DTYPES[kind]
                words.append(int(value))
        getattr(self.library, f"launch_{name}")(*grid, *block, (ctypes.c_uint64 * len(words))(*words))
