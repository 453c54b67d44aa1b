"""Where machine code is kept: outside the package, so that a read-only install works, and a cluster can share it."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from liets.errors import LietsError
from liets.storage.files import atomic

CHECKSUM_BYTES = 32
HARMLESS_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")
TOOLCHAIN = ("numba._version", "liets.jit.compiler", "liets.jit.intrinsics", "liets.jit.native")


class Folders(NamedTuple):
    """The folders to look for kernels in, and the last of them if it can be written."""

    readable: list[Path]
    writable: Path | None


def toolchain() -> bytes:
    """Return a hash of the code that makes machine code, as it is on disk now. None of it is imported."""
    digest = hashlib.sha256()
    for module in TOOLCHAIN:
        package, *rest = module.split(".")
        spec = importlib.util.find_spec(package)
        with contextlib.suppress(OSError):
            digest.update(Path(str(spec and spec.origin)).parent.joinpath(*rest).with_suffix(".py").read_bytes())
    return digest.digest()


TOOLCHAIN_AT_START = toolchain()


@functools.cache
def folders() -> Folders:
    """Return the folders. Their name changes with the processor and the compiler."""
    from llvmlite import __version__, binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    settings = sorted(
        item for item in os.environ.items() if item[0][:6] == "NUMBA_" and item[0] not in HARMLESS_SETTINGS
    )
    machine = binding.get_process_triple(), binding.get_host_cpu_name(), features, sys.version_info[:2]
    identity = hashlib.sha256(repr((machine, __version__, np.__version__, settings)).encode() + TOOLCHAIN_AT_START)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    readable = []
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), user_cache]):
        readable.append(path := Path(root, "liets", identity.hexdigest()[:16]))
        with contextlib.suppress(OSError):
            path.mkdir(parents=True, exist_ok=True)
            if os.access(path, os.W_OK):
                return Folders(readable, path)
    return Folders(readable, None)


class Entry:
    """The code of one kernel, for one set of `ingredients`."""

    def __init__(self, name: str, ingredients: str) -> None:
        self.name = f"{name}.{hashlib.sha256(ingredients.encode()).hexdigest()[:16]}"
        root = folders().writable
        self.lock = root and root / f"{name}.lock"

    def place_to_write(self) -> Path | None:
        """Return the cache's folder, or None if an upgrade has changed the compiler under this running process."""
        root = folders().writable
        return root / self.name if root and toolchain() == TOOLCHAIN_AT_START else None

    def read(self) -> bytes | None:
        """Return the stored code, or None if it is missing or damaged."""
        for root in folders().readable:
            with contextlib.suppress(OSError):
                stored = (root / self.name).read_bytes()
                if hashlib.sha256(stored[CHECKSUM_BYTES:]).digest() == stored[:CHECKSUM_BYTES]:
                    return stored[CHECKSUM_BYTES:]
        return None

    def write(self, code: bytes) -> None:
        """Store the code. A full disk costs only the time to compile again."""
        if path := self.place_to_write():
            with contextlib.suppress(LietsError), atomic(path) as partial:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
