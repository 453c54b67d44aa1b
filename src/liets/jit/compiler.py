"""Compile kernels with Numba. This module is imported only when the cache has no machine code for a kernel.

There are two routes. `machine_code` makes object code that later runs load without Numba, and relies on Numba's
private options and attributes to do so. `dispatcher` is the fallback: an ordinary Numba function, made through the
public interface alone, so that it still works when a release of Numba renames something private.
"""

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
from numba.extending import register_jitable

from liets.jit import intrinsics, locks, native
from liets.jit.cache import Entry
from liets.jit.standins import Inline, Intrinsic

PUBLIC = {"error_model": "numpy"}
# Private options that drop the wrappers for Python and the reference counting of arrays. They halve the compile time.
BARE = PUBLIC | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def _resolved(function: Callable[..., Any], bare: bool) -> types.FunctionType:
    """Copy a kernel's function, replacing the stand-ins among its globals with helpers that Numba can compile.

    With `bare`, the helpers are compiled with Numba's private options.
    """
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        value = names.get(name)
        if isinstance(value, Intrinsic):
            names[name] = getattr(intrinsics, value.name)
        elif isinstance(value, Inline):
            names[name] = _helper(value.function, bare)
    return types.FunctionType(function.__code__, names, function.__name__, function.__defaults__)


@functools.cache
def _helper(function: Callable[..., Any], bare: bool) -> Any:
    """Prepare a function to be inlined into the compiled code that calls it, with Numba's private options if `bare`."""
    if bare:
        return numba.njit(_resolved(function, bare), forceinline=True, **BARE)
    return register_jitable(forceinline=True, **PUBLIC)(_resolved(function, bare))


def machine_code(function: Callable[..., Any], args: tuple[Any, ...]) -> bytes:
    """Compile a kernel for the types of `args`, into the object code that `native.Function` loads.

    Return empty bytes if that fails in any way, or if the code could not safely be called without Numba. The caller
    then falls back on `dispatcher`, which reports any fault in the kernel itself.
    """
    try:
        return _bare_code(function, tuple(map(numba.typeof, args)))
    except Exception:  # a change in Numba's private interface may raise anything
        return b""


def _bare_code(function: Callable[..., Any], signature: tuple[Any, ...]) -> bytes:
    """Compile a kernel through Numba's private interface. Return empty bytes if the code depends on Numba to run."""
    compiled = numba.njit(_resolved(function, bare=True), **BARE)
    compiled.compile(signature)
    (version,) = compiled.overloads.values()
    symbol = version.fndesc.llvm_func_name
    result_type = str(version.signature.return_type)
    library = version.library
    module = library._final_module
    process = ctypes.CDLL(None)
    external = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    entry, parameters = _entry(symbol, signature)
    if (
        result_type in native.RESULTS
        and [str(each.type) for each in module.get_function(symbol).arguments] == parameters
        and all(name.startswith("llvm.") or hasattr(process, name) for name in external)
        and not library.has_dynamic_globals
    ):
        return native.pack(result_type, native.target_machine().emit_object(entry), library._get_compiled_object())
    return b""


def _entry(symbol: str, signature: tuple[Any, ...]) -> tuple[Any, list[str]]:
    """Build an entry function that unpacks a block of arguments and calls the compiled kernel named `symbol`.

    Return the function's LLVM module, and the LLVM types that it passes to the kernel. `liets.jit.native` describes the
    block. Numba's calling convention is a pointer to the result, a pointer to an exception, and then the arguments. An
    array is passed as two pointers to its owners, and its size, item size, data, shape and strides.
    """
    module = ir.Module()
    int64 = ir.IntType(64)
    pointer = ir.PointerType()
    entry = ir.Function(module, ir.FunctionType(ir.IntType(32), [pointer]), native.ENTRY)
    block = entry.args[0]
    builder = ir.IRBuilder(entry.append_basic_block())
    slots = itertools.count(16, 8)  # the byte offsets of the arguments, after the result and the exception

    def address(base: Any, offset: int) -> Any:
        return builder.gep(base, [int64(offset)], source_etype=ir.IntType(8))

    def read(base: Any, offset: int, kind: Any) -> Any:
        return builder.load(address(base, offset), typ=kind)

    def read_each_axis(array: Any, offset: int, ndim: int) -> list[Any]:
        return [read(read(array, offset, pointer), 8 * axis, int64) for axis in range(ndim)]

    def read_argument(kind: Any) -> list[Any]:
        if isinstance(kind, numba.types.BaseTuple):
            return [value for member in kind for value in read_argument(member)]
        if not isinstance(kind, numba.types.Array):
            floats = {"float32": ir.FloatType(), "float64": ir.DoubleType()}
            scalar = floats.get(str(kind), ir.IntType(getattr(kind, "bitwidth", 8)))
            return [read(block, next(slots), scalar)]
        array = read(block, next(slots), pointer)
        shape = read_each_axis(array, native.SHAPE_AT, kind.ndim)
        strides = read_each_axis(array, native.STRIDES_AT, kind.ndim)
        size = functools.reduce(builder.mul, shape, int64(1))
        item_size = int64(getattr(kind.dtype, "bitwidth", 8) // 8)
        return [pointer(None), pointer(None), size, item_size, read(array, native.DATA_AT, pointer), *shape, *strides]

    values = [block, address(block, 8)]
    for kind in signature:
        values += read_argument(kind)
    kernel = ir.Function(module, ir.FunctionType(ir.IntType(32), [value.type for value in values]), symbol)
    builder.ret(builder.call(kernel, values))
    return binding.parse_assembly(str(module)), [str(value.type) for value in values]


def _call_with_borrowed_arrays(*args: Any) -> Any:
    """The code of the wrapper that `dispatcher` compiles around a kernel. `dispatcher` supplies the two globals."""
    return _kernel(*_borrowed(args))  # type: ignore[name-defined]  # noqa: F821


def dispatcher(function: Callable[..., Any], entry: Entry) -> Any:
    """Make a kernel into an ordinary Numba function, using only Numba's public options.

    Numba keeps its own cache of the function, in a folder at the path of the cache `entry`.
    """
    # Counting the references to arrays in inner loops would make a kernel up to 16 times slower. So the kernel is
    # inlined into a wrapper that passes it arrays without owners, and the compiler then drops the counting.
    names = {"__name__": function.__module__, "_kernel": _helper(function, False), "_borrowed": intrinsics.borrowed}
    wrapper = types.FunctionType(_call_with_borrowed_arrays.__code__, names)
    # Numba names the machine code after the function, so two cached wrappers with one name could be confused.
    wrapper.__qualname__ = f"{function.__qualname__}_wrapper"
    folder = entry.place_to_write()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compiled = numba.njit(wrapper, nogil=True, cache=folder is not None, **PUBLIC)
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder and hasattr(compiled, "compile"):
        compiled.compile = functools.partial(_compile_locked, compiled.compile, folder, entry.lock)
    return compiled


def _compile_locked(compile_: Callable[[Any], Any], folder: Path, lock: Path | None, signature: Any) -> Any:
    """Run Numba's compilation under a file lock. If Numba's cache in `folder` is damaged, delete it and try again."""
    with locks.if_possible(lock):
        try:
            return compile_(signature)
        except numba.NumbaError:
            raise
        except Exception:  # Numba's files are pickles, which fail in any way once they are damaged
            shutil.rmtree(folder, ignore_errors=True)
        try:
            return compile_(signature)
        except OSError:  # the function is compiled, but a full disk kept it out of the cache
            return compile_(signature)
