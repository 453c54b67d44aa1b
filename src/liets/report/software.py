"""The record of a study's software: the version and commit of liets, and a requirements file for pip.

The job that writes the report also writes this record, so the two always agree. That job runs again whenever any result
changes, and not for a new version number or commit alone. The record therefore names the software that last wrote the
report. A result that was kept from an earlier run had the same source hash, and its log names the version that made it.
"""

import contextlib
import functools
import json
import os
import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from liets import __version__
from liets.study.config import Study
from liets.study.layout import REQUIREMENTS_HEADING
from liets.study.scripts import measured_scripts
from liets.study.source_hash import DISTRIBUTIONS, PACKAGE, SCAN_READERS, covered_files, libraries_of, read_source

# liets depends on these, but has no import statement for them.
NOT_IMPORTED = ("snakemake", "pyscal")
CUPY = ("cupy", "cupy-cuda12x[ctk]", "cupy-cuda13x[ctk]")  # its name depends on the version of CUDA
CODE_OF_A_CHECKOUT = ("src", "workflow", "Snakefile")  # an edit to a config or a page changes no code


class Origin(NamedTuple):
    """Where an installed package came from, as far as that is known."""

    commit: str | None = None
    is_modified: bool = False  # the code differs from that commit
    url: str | None = None  # from which pip can install the same code


def liets_in_words() -> str:
    """Name the running liets, as in "liets 1.0.0 (commit 0123456789ab)"."""
    origin = origin_of_liets()
    if not origin.commit:
        return f"liets {__version__}"
    changes = ", with uncommitted changes" if origin.is_modified else ""
    return f"liets {__version__} (commit {origin.commit[:12]}{changes})"


def requirements(study: Study) -> str:
    """Return the text of a requirements file that pins liets, the packages that a study imports, and what they need."""
    origin = origin_of_liets()
    changes = ", with uncommitted changes" if origin.is_modified else ""
    lines = [
        REQUIREMENTS_HEADING,
        f"# liets {__version__}, commit {origin.commit or 'unknown'}{changes}",
        f"# Python {platform.python_version()} on {platform.system()} {platform.machine()}",
        "# A result may be kept from an earlier run. The log of its step names the version of liets that made it.",
        "# To rebuild the environment, give this file to `python -m pip install -r` in a new virtual environment.",
        *_lines_for_origin("liets", __version__, origin),
    ]
    for name, package in sorted(_with_dependencies(_packages_of(study)).items()):
        # Conda's packages name the folder in which they were built.
        is_from_conda = (package.read_text("INSTALLER") or "").strip() == "conda"
        origin_of_package = None if is_from_conda else _origin_of_installed(package)
        if origin_of_package:
            lines += _lines_for_origin(name, package.version, origin_of_package)
        else:
            lines.append(_pin(name, package.version))
    return "".join(f"{line}\n" for line in lines)


@functools.cache
def origin_of_liets() -> Origin:
    """Find where the running copy of liets came from: a git checkout, or what pip was asked to install."""
    root = PACKAGE.parents[1]
    if PACKAGE.parent.name == "src" and (root / ".git").exists():
        return _origin_of_checkout(root)
    # Metadata elsewhere on the path would describe another copy of liets.
    for package in metadata.distributions(name="liets", path=[str(PACKAGE.parent)]):
        return _origin_of_installed(package) or Origin()
    return Origin()


def _pin(name: str, version: str) -> str:
    """Pin a package from a registry. A local build, such as 2.1.0+cpu, is pinned to its public version."""
    public, _, build = version.partition("+")
    return f"{name}=={public}  # the build was {version}" if build else f"{name}=={public}"


def _lines_for_origin(name: str, version: str, origin: Origin) -> list[str]:
    """Return the lines for a package that came from no registry, where its name may belong to another project."""
    if not origin.url:
        return [f"# Install {name} {version} yourself, from your copy of it. No address is known that gives this code."]
    if not urlsplit(origin.url).scheme.endswith("file"):
        return [f"{name} @ {origin.url}"]
    # The URL stands alone, since the pip that comes with Python 3.11 refuses `name @ git+file:///path`.
    return [f"# The next line is {name}, at a path on the study's machine. Elsewhere, point it at a copy.", origin.url]


def _origin_of_checkout(root: Path) -> Origin:
    commit = _git(root, "rev-parse", "HEAD")
    changes = _git(root, "status", "--porcelain", "--untracked-files=normal", "--", *CODE_OF_A_CHECKOUT)
    if commit is None or changes is None:
        return Origin()
    if changes:
        return Origin(commit, is_modified=True)
    is_pushed = _git(root, "branch", "--remotes", "--contains", commit, "--list", "origin/*")
    remote = _git(root, "remote", "get-url", "origin") if is_pushed else None
    # pip needs git's short form user@host:path as a URL.
    remote = re.sub(r"^([\w.-]+@[\w.-]+):/?", r"ssh://\1/", remote or "")
    address = remote if remote.startswith(("https://", "http://", "ssh://")) else root.as_uri()
    return Origin(commit, url=f"git+{_without_secrets(address)}@{commit}")


def _git(root: Path, *words: str) -> str | None:
    """Return what a git command prints in the checkout `root`, or None if git is missing or fails."""
    # In a git hook, these variables point to the user's own repository.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    command = ["git", "--no-optional-locks", "-C", str(root), *words]
    try:
        done = subprocess.run(command, env=environment, capture_output=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace").strip()


def _origin_of_installed(package: metadata.Distribution) -> Origin | None:
    """Read the direct_url.json that pip leaves with a package (PEP 610). None if the package came from a registry."""
    text = package.read_text("direct_url.json")
    if not text:
        return None
    record = json.loads(text)
    parts = urlsplit(record["url"])
    is_local = parts.scheme == "file"
    is_gone = is_local and not Path(url2pathname(parts.path)).exists()
    if "vcs_info" in record:
        commit = record["vcs_info"]["commit_id"]
        url = f"{record['vcs_info']['vcs']}+{_without_secrets(record['url'])}@{commit}"
        if "subdirectory" in record:
            url += f"#subdirectory={record['subdirectory']}"
        return Origin(commit, url=None if is_gone else url)
    if "archive_info" in record and is_local and not is_gone:
        # With the hash, pip refuses a wheel that has since been rebuilt under the same name.
        sha256 = record["archive_info"].get("hashes", {}).get("sha256")
        return Origin(url=record["url"] + (f"#sha256={sha256}" if sha256 else ""))
    # A folder may have changed since it was installed, and the address of a download may be private or short-lived.
    return Origin()


def _without_secrets(url: str) -> str:
    """Remove a password or token from a URL. SSH keeps its user name, which is no secret and is needed."""
    parts = urlsplit(url)
    host = parts.netloc.rpartition("@")[2]
    user = f"{parts.username}@" if parts.scheme == "ssh" and parts.username else ""
    return f"{parts.scheme}://{user}{host}{parts.path}"


def _packages_of(study: Study) -> list[str]:
    """List the packages that the steps of a study can import, by their names for pip. Some may not be installed."""
    libraries = libraries_of(covered_files("report").values()) - {"cupy"}
    if not study.scans:
        libraries -= SCAN_READERS
    names = [*NOT_IMPORTED, *(DISTRIBUTIONS.get(library, library) for library in libraries)]
    if study.device != "cpu":
        names += CUPY
    of_scripts: set[str] = set()
    for script in measured_scripts(study):
        of_scripts |= _imports_of_script(Path(study.scripts[script]).expanduser())
    if of_scripts - libraries - {"liets"}:  # the search reads the metadata of every installed package
        providers = metadata.packages_distributions()
        names += [name for library in of_scripts for name in providers.get(library, [])]
    return names


def _imports_of_script(script: Path) -> set[str]:
    """Return the libraries that a user's script imports, directly or through the modules that lie beside it."""
    libraries: set[str] = set()
    waiting = [script]
    while waiting:
        path = waiting.pop()
        with contextlib.suppress(OSError):
            for library in libraries_of([read_source(path, path.read_bytes())]) - libraries:
                libraries.add(library)
                waiting += [script.with_name(f"{library}.py"), *script.with_name(library).rglob("*.py")]
    return libraries


def _with_dependencies(wanted: list[str]) -> dict[str, metadata.Distribution]:
    """Find the installed packages among `wanted`, and all that they depend on. The keys are their names for pip."""
    found: dict[str, metadata.Distribution] = {}
    seen = set()
    waiting = [Requirement(text) for text in wanted]
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        extras = frozenset({"", *requirement.extras})
        if name == "liets" or (name, extras) in seen:
            continue
        seen.add((name, extras))
        try:
            found[name] = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        for text in found[name].requires or []:
            with contextlib.suppress(ValueError):  # some old packages have requirements that cannot be parsed
                needed = Requirement(text)
                if not needed.marker or any(needed.marker.evaluate({"extra": extra}) for extra in extras):
                    waiting.append(needed)
    return found
