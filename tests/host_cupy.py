"""A stand-in for CuPy that compiles raw kernels with a C++ compiler, and runs their threads in a loop."""

import ctypes
import functools
import re
import subprocess
import types

import numpy as np

PRELUDE = """
#define __global__
#define __device__
#define __popc __builtin_popcount
static struct { unsigned x; } blockIdx, blockDim, threadIdx;
static void atomicAdd(unsigned long long* total, unsigned long long value) { *total += value; }
"""
DTYPES = {"i64": np.int64, "u64": np.uint64, "u32": np.uint32, "u16": np.uint16}


class DeviceArray:
    """A stand-in for a CuPy array. Like CuPy's, it is not a NumPy array, and only `get` returns its data."""

    def __init__(self, values):
        self._values = values
        self.size = values.size
        self.fill = values.fill

    def __getitem__(self, index):
        return DeviceArray(self._values[index])

    def get(self):
        return self._values.copy()

    def sum(self):
        return self._values.sum()


def make(folder):
    """Return a module that stands in for CuPy. It compiles its kernels into `folder`."""

    @functools.cache
    def raw_module(code):
        kernels = {
            name: [("*" in text, text.replace("const", "").replace("*", "").split()[0]) for text in listed.split(",")]
            for name, listed in re.findall(r"__global__ void (\w+)\(([^)]*)\)", code)
        }
        source = PRELUDE + code
        for name, parameters in kernels.items():
            arguments = ", ".join(f"({kind}{'*' * pointer})a[{i}]" for i, (pointer, kind) in enumerate(parameters))
            # Backwards, to show that the order of threads does not matter.
            source += f"""extern "C" void launch_{name}(unsigned grid, unsigned block, u64* a) {{
                blockDim.x = block;
                for (blockIdx.x = grid; blockIdx.x--;) for (threadIdx.x = block; threadIdx.x--;) {name}({arguments});
            }}"""
        command = ["g++", "-O1", "-shared", "-fPIC", "-w", "-x", "c++", "-", "-o", folder / "kernels.so"]
        subprocess.run(command, input=source, text=True, check=True)
        library = ctypes.CDLL(str(folder / "kernels.so"))

        def launch(name, grid, block, args):
            words = []
            for value, (pointer, kind) in zip(args, kernels[name], strict=True):
                assert (value._values if pointer else value).dtype == DTYPES[kind]
                assert not pointer or value._values.flags.c_contiguous
                words.append(value._values.ctypes.data if pointer else int(value))
            getattr(library, f"launch_{name}")(*grid, *block, (ctypes.c_uint64 * len(words))(*words))

        return types.SimpleNamespace(get_function=lambda name: functools.partial(launch, name))

    cupy = types.ModuleType("cupy")
    cupy.RawModule = raw_module
    cupy.asarray = lambda values: DeviceArray(np.array(values))
    cupy.empty = lambda shape, dtype: DeviceArray(np.full(shape, 123, dtype))
    cupy.zeros = lambda shape, dtype: DeviceArray(np.zeros(shape, dtype))
    cupy.arange = lambda stop: DeviceArray(np.arange(stop))
    cupy.cuda = types.SimpleNamespace(runtime=types.SimpleNamespace(memGetInfo=lambda: (8e9, 8e9)))
    cupy.get_default_memory_pool = lambda: types.SimpleNamespace(free_bytes=lambda: 0)
    return cupy
