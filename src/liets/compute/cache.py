"""Where machine code is kept: outside the package, so that a read-only install works, and a cluster can share it."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
from pathlib import Path

from liets.errors import LietsError
from liets.files import atomic

CHECKSUM_BYTES = 32
HARMLESS_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")


@functools.cache
def source(module: str) -> bytes:
    """As it was when first asked for. It is found without importing it."""
    package, *rest = module.split(".")
    spec = importlib.util.find_spec(package)
    try:
        return Path(str(spec and spec.origin)).parent.joinpath(*rest).with_suffix(".py").read_bytes()
    except OSError:
        return Path(str(sys.modules[module].__file__)).read_bytes() if module in sys.modules else b""


@functools.cache
def folder() -> Path | None:
    """The first that can be written, if there is one. Its name changes with the processor and the compiler."""
    from llvmlite import __version__, binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    settings = sorted(
        item for item in os.environ.items() if item[0][:6] == "NUMBA_" and item[0] not in HARMLESS_SETTINGS
    )
    machine = binding.get_process_triple(), binding.get_host_cpu_name(), features, sys.version_info[:2]
    identity = hashlib.sha256(repr((machine, __version__, settings)).encode() + source("numba._version"))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), user_cache]):
        path = Path(root, "liets", identity.hexdigest()[:16])
        with contextlib.suppress(OSError):
            path.mkdir(parents=True, exist_ok=True)
            if os.access(path, os.W_OK):
                return path
    return None


class Entry:
    """The code of one kernel, for one version of its `modules` and one `signature`."""

    def __init__(self, name: str, modules: tuple[str, ...], signature: str) -> None:
        version = hashlib.sha256(b"".join([*map(source, modules), signature.encode()])).hexdigest()[:16]
        root = folder()
        self.path, self.lock = root and root / f"{name}.{version}", root and root / f"{name}.lock"

    def read(self) -> bytes | None:
        """None if it is missing or damaged."""
        with contextlib.suppress(OSError):
            stored = self.path.read_bytes() if self.path else b""
            if hashlib.sha256(stored[CHECKSUM_BYTES:]).digest() == stored[:CHECKSUM_BYTES]:
                return stored[CHECKSUM_BYTES:]
        return None

    def write(self, code: bytes) -> None:
        """A full disk costs only the time to compile again."""
        if self.path:
            with contextlib.suppress(LietsError), atomic(self.path) as partial:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
