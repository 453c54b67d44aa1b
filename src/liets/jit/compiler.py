"""The side of `jit` that needs Numba."""

import ctypes
import functools
import itertools
import shutil
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding, ir

from liets.jit import intrinsics, locks, native
from liets.jit.cache import Entry
from liets.jit.standins import Inline, Intrinsic

# Without wrappers for Python, and without counting references to arrays, compiling takes half the time.
BARE = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def _resolved(function: Callable[..., Any]) -> types.FunctionType:
    """Return a copy that sees real helpers and intrinsics where the original has stand-ins."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(value := names.get(name), Intrinsic):
            names[name] = getattr(intrinsics, value.name)
        elif isinstance(value, Inline):
            names[name] = _helper(value.function)
    return types.FunctionType(function.__code__, names, function.__name__, function.__defaults__)


@functools.cache
def _helper(function: Callable[..., Any]) -> Any:
    return numba.njit(_resolved(function), forceinline=True, **BARE)


def machine_code(function: Callable[..., Any], args: tuple[Any, ...]) -> bytes:
    """Compile code for `native.Function`. It is empty if this Numba makes something that could not safely be called."""
    try:
        signature, compiled = tuple(map(numba.typeof, args)), numba.njit(_resolved(function), **BARE)
        compiled.compile(signature)
        (version,) = compiled.overloads.values()
        symbol, result, library = version.fndesc.llvm_func_name, str(version.signature.return_type), version.library
        module, process = library._final_module, ctypes.CDLL(None)
        needed = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
        entry, parameters = _entry(symbol, signature)
        if (
            result in native.RESULTS
            and [str(each.type) for each in module.get_function(symbol).arguments] == parameters
            and all(name.startswith("llvm.") or hasattr(process, name) for name in needed)
            and not library.has_dynamic_globals
        ):
            return native.pack(result, native.target_machine().emit_object(entry), library._get_compiled_object())
    except (AttributeError, KeyError, NameError, RuntimeError, TypeError, ValueError, numba.NumbaError):
        pass  # a fault in the kernel itself shows again in `dispatcher`
    return b""


def _entry(symbol: str, signature: tuple[Any, ...]) -> tuple[Any, list[str]]:
    """Return a module that reads `native`'s block and calls `symbol`, and the types that it passes.

    Numba's convention is a place for the result, a place for an exception, and then the arguments. It spells an array
    out as two pointers to its owners, its size, item size, data, shape and strides.
    """
    module, whole, pointer = ir.Module(), ir.IntType(64), ir.PointerType()
    entry = ir.Function(module, ir.FunctionType(ir.IntType(32), [pointer]), native.ENTRY)
    builder, slots = ir.IRBuilder(entry.append_basic_block()), itertools.count(16, 8)

    def address(base: Any, offset: int) -> Any:
        return builder.gep(base, [whole(offset)], source_etype=ir.IntType(8))

    def read(base: Any, offset: int, kind: Any) -> Any:
        return builder.load(address(base, offset), typ=kind)

    def spelt_out(kind: Any) -> list[Any]:
        if isinstance(kind, numba.types.BaseTuple):
            return [value for member in kind for value in spelt_out(member)]
        if not isinstance(kind, numba.types.Array):
            floats = {"float32": ir.FloatType(), "float64": ir.DoubleType()}
            return [read(entry.args[0], next(slots), floats.get(str(kind)) or ir.IntType(getattr(kind, "bitwidth", 8)))]
        array = read(entry.args[0], next(slots), pointer)
        shape, strides = (
            [read(read(array, at, pointer), 8 * axis, whole) for axis in range(kind.ndim)]
            for at in (native.SHAPE_AT, native.STRIDES_AT)
        )
        sizes = functools.reduce(builder.mul, shape, whole(1)), whole(getattr(kind.dtype, "bitwidth", 8) // 8)
        return [pointer(None), pointer(None), *sizes, read(array, native.DATA_AT, pointer), *shape, *strides]

    values = [entry.args[0], address(entry.args[0], 8), *(value for kind in signature for value in spelt_out(kind))]
    kernel = ir.Function(module, ir.FunctionType(ir.IntType(32), [value.type for value in values]), symbol)
    builder.ret(builder.call(kernel, values))
    return binding.parse_assembly(str(module)), [str(value.type) for value in values]


def dispatcher(function: Callable[..., Any], entry: Entry) -> Any:
    """Return an ordinary Numba function, with Numba's own cache in the folder `entry`."""
    folder = entry.place_to_write()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        compiled = numba.njit(_resolved(function), nogil=True, cache=folder is not None, error_model="numpy")
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder and hasattr(compiled, "compile"):
        compiled.compile = functools.partial(_compile_locked, compiled.compile, folder, entry.lock)
    return compiled


def _compile_locked(compile_: Callable[[Any], Any], folder: Path, lock: Path | None, signature: Any) -> Any:
    with locks.if_possible(lock):
        try:
            return compile_(signature)
        except numba.NumbaError:
            raise
        except Exception:  # Numba's files are pickles, which fail in any way once they are damaged
            shutil.rmtree(folder, ignore_errors=True)
        try:
            return compile_(signature)
        except OSError:  # compiled, but a full disk kept it out of the cache
            return compile_(signature)
