"""What a step's results depend on, in code: all that its imports reach, and the packages that those import.

Snakemake does not notice an edited module or an upgraded package, so every rule carries this as a param.
"""

import ast
import functools
import hashlib
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

from liets import __version__
from liets.catalogue import Stage
from liets.measurements.task import Code

PACKAGE = Path(__file__).resolve().parents[1]
# These cannot change a result, so they are not followed unless a step names them.
PLUMBING = (
    "liets.catalogue",
    *(f"liets.commands.{name}" for name in ("laboratory", "options", "terminal")),
    *(f"liets.compute.{name}" for name in ("ahead", "cache", "ingredients", "locks", "memory", "native", "threads")),
    *(f"liets.{name}" for name in ("errors", "files", "progress", "optional", "settings", "shells", "showing")),
    *(f"liets.{name}" for name in ("io.npz", "io.stages", "measurements.fields", "study.fingerprint")),
)
# The first stores results and reads them back unchanged, as its tests show, and the second only draws them.
# Each counts for a step that starts in it: one that reads a user's own scan, or makes the report.
ONLY_FROM_WITHIN = ("liets.formats", "liets.scans"), ("liets.report",)
# One of these modules serves several steps, so only the definitions that a step uses count for it.
BY_DEFINITION = ("liets.measurements", "liets.cli")
# CuPy gives the same voxels as the CPU, and may be on some nodes only.
IGNORED_PACKAGES = ("cupy", "pydantic", "yaml")
DISTRIBUTIONS = {"PIL": "pillow", "cc3d": "connected-components-3d", "mpl_toolkits": "matplotlib", "nrrd": "pynrrd"}
DISTRIBUTIONS |= {"skimage": "scikit-image", "vtkmodules": "vtk"}
Piece = tuple[str, str]  # a module, and one of its definitions or "" for all of it


@functools.cache
def version_of(package: str) -> str:
    """Return its installed version, or 'not installed'."""
    if package == "liets":  # a conda environment has it without its metadata
        return __version__
    try:
        return metadata.version(DISTRIBUTIONS.get(package, package))
    except metadata.PackageNotFoundError:
        return "not installed"


@functools.cache
def _source(module: str) -> Path | None:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


def _statements(body: Iterable[ast.stmt]) -> Iterator[ast.stmt]:
    """Yield those at any depth, but for the ones that only type checkers see."""
    for node in body:
        if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield node
            for part in "body", "orelse", "finalbody", "handlers", "cases":
                yield from _statements(getattr(node, part, []))


def is_within(module: str, packages: tuple[str, ...]) -> bool:
    """Tell whether `module` is one of `packages`, or lies in one."""
    return any(module == package or module.startswith(f"{package}.") for package in packages)


def _piece(module: str, name: str = "") -> Piece:
    if name and module.startswith("liets") and _source(f"{module}.{name}"):
        return f"{module}.{name}", ""
    return module, name if is_within(module, BY_DEFINITION) else ""


def _imported(body: Iterable[ast.stmt]) -> set[Piece]:
    found = set()
    for node in _statements(body):
        if isinstance(node, ast.Import):
            found |= {_piece(alias.name) for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            found |= {_piece(node.module, alias.name) for alias in node.names}
    return found


@functools.cache
def _parsed(module: str) -> list[ast.stmt]:
    path = _source(module)
    assert path is not None, f"there is no module {module}"
    return ast.parse(path.read_bytes()).body


@functools.cache
def _definitions(module: str) -> dict[str, ast.stmt]:
    found: dict[str, ast.stmt] = {}
    for node in _parsed(module):
        if isinstance(node, ast.Import):
            found |= {(each.asname or each.name).partition(".")[0]: ast.Import([each]) for each in node.names}
        elif isinstance(node, ast.ImportFrom):
            found |= {each.asname or each.name: ast.ImportFrom(node.module, [each], 0) for each in node.names}
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
            found |= {each.id: node for each in names if isinstance(each.ctx, ast.Store)}
    return found


@functools.cache
def _read(piece: Piece) -> tuple[bytes, set[Piece]]:
    """Return a hash of its source, and what it uses. A module includes its templates and its CUDA kernel."""
    module, name = piece
    if name in (defined := _definitions(module) if name else {}):
        used = {each.id for each in ast.walk(defined[name]) if isinstance(each, ast.Name) and each.id in defined}
        source = ast.dump(defined[name]).encode()
        return hashlib.sha256(source).digest(), _imported([defined[name]]) | {(module, each) for each in used}
    path = _source(module)
    assert path is not None, f"there is no module {module}"
    source = b"".join(file.read_bytes() for file in sorted(path.parent.glob(f"{path.stem}.*")))
    return hashlib.sha256(source).digest(), _imported(_parsed(module))


def _start(code: Code) -> Piece:
    if callable(code):
        return _piece(code.__module__, code.__qualname__.partition(".")[0])
    return (code.run if isinstance(code, Stage) else code).partition(":")[0], ""


def reach(*code: Code) -> tuple[set[Piece], set[str]]:
    """Return the pieces of liets, and the other packages, that this code can run."""
    pieces = set(map(_start, code))
    exempt = PLUMBING
    for group in ONLY_FROM_WITHIN:
        exempt += () if any(is_within(module, group) for module, _ in pieces) else group
    packages = set()
    waiting = list(pieces)
    while waiting:
        used = _read(waiting.pop())[1]
        for piece in used | ({("liets.volume", "")} if ("liets.commands.options", "") in used else set()):
            package = piece[0].partition(".")[0]
            if package != "liets":
                packages.add(package)
            elif piece not in pieces and piece[0] != "liets" and not is_within(piece[0], exempt):
                pieces.add(piece)
                waiting.append(piece)
    return pieces, packages - {*sys.stdlib_module_names, *IGNORED_PACKAGES}


@functools.cache
def fingerprint(*code: Code, environment: str | None = None) -> str:
    """Return a hash of all that this code can run, with the packages here or else with those of an `environment`."""
    pieces, packages = reach(*code)
    digest = hashlib.sha256(b"".join(_read(piece)[0] for piece in sorted(pieces)))
    digest.update(repr(environment or [(name, version_of(name)) for name in sorted(packages)]).encode())
    digest.update(repr([each.name for each in code if isinstance(each, Stage)]).encode())
    return digest.hexdigest()[:16]
