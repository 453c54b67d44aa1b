"""The on-disk cache of the kernels' machine code.

The cache lies outside the package, under $NUMBA_CACHE_DIR or else the user's cache folder. So a read-only installation
works, and the nodes of a cluster can share one cache.
"""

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

CHECKSUM_BYTES = 32  # each file starts with the SHA-256 of the rest
HARMLESS_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")  # these do not change the machine code
TOOLCHAIN = ("numba._version", "liets.jit.compiler", "liets.jit.intrinsics", "liets.jit.native")


class Folders(NamedTuple):
    """The cache folders to search for compiled kernels, and the folder to store new ones in, if any is writable."""

    readable: list[Path]
    writable: Path | None


def toolchain() -> bytes:
    """Hash Numba's version file and the source of liets' compiler modules, as they are on disk, without importing."""
    digest = hashlib.sha256()
    for module in TOOLCHAIN:
        package, *rest = module.split(".")
        spec = importlib.util.find_spec(package)
        if spec and spec.origin:
            source = Path(spec.origin).parent.joinpath(*rest).with_suffix(".py")
            with contextlib.suppress(OSError):
                digest.update(source.read_bytes())
    return digest.digest()


TOOLCHAIN_AT_START = toolchain()


@functools.cache
def folders() -> Folders:
    """Find or create the kernel cache folders. Each combination of processor and compiler has its own subfolder."""
    from llvmlite import __version__, binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and name not in HARMLESS_SETTINGS
    )
    machine = (binding.get_process_triple(), binding.get_host_cpu_name(), features, sys.version_info[:2])
    identity = hashlib.sha256(repr((machine, __version__, np.__version__, settings)).encode() + TOOLCHAIN_AT_START)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    readable = []
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), user_cache]):
        path = Path(root, "liets", identity.hexdigest()[:16])
        readable.append(path)
        with contextlib.suppress(OSError):
            path.mkdir(parents=True, exist_ok=True)
            if os.access(path, os.W_OK):
                return Folders(readable, path)
    return Folders(readable, None)


class Entry:
    """One file in the kernel cache: the machine code of the kernel `name`, under a hash of its `ingredients`.

    The ingredients are a text that changes whenever the machine code would; see `liets.jit.ingredients`.
    """

    def __init__(self, name: str, ingredients: str) -> None:
        self.name = f"{name}.{hashlib.sha256(ingredients.encode()).hexdigest()[:16]}"
        root = folders().writable
        self.lock = root / f"{name}.lock" if root else None

    def place_to_write(self) -> Path | None:
        """Return the path at which to store this cache entry.

        Return None if no cache folder is writable, or if the compiler was upgraded after this process started.
        """
        root = folders().writable
        if root and toolchain() == TOOLCHAIN_AT_START:
            return root / self.name
        return None

    def read(self) -> bytes | None:
        """Return the cached machine code, or None if the file is missing or fails its checksum."""
        for root in folders().readable:
            with contextlib.suppress(OSError):
                stored = (root / self.name).read_bytes()
                code = stored[CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == stored[:CHECKSUM_BYTES]:
                    return code
        return None

    def write(self, code: bytes) -> None:
        """Store machine code in the cache. A failed write is ignored, since the next run can compile again."""
        path = self.place_to_write()
        if path:
            with contextlib.suppress(LietsError), atomic(path) as partial:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
