"""Walk a small study through random edits, kills and failures, and compare it with a fresh run after each success.

    python -m scripts.validation.walk_study FOLDER --steps 200 --seed 1

After any run that exits 0, every file in the results must equal that of a fresh run of the same config. Only the files
of samples that the config no longer has are exempt.
"""

import argparse
import collections
import contextlib
import hashlib
import io
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import tifffile
import yaml

import liets

# The settings that an edit may change, with their possible values. The walk starts from the first value of each.
CHOICES: dict[str, list[Any]] = {
    "seed": [1, 2],
    "grain_diameter_um": [32, 40],
    "porosities": [[0.35], [0.35, 0.45], [0.45, 0.35]],
    "realizations": [1, 2, 3],
    "batch_size": [None, 2, 3],
    "sweep": ["s", "renamed"],
    "draws": [0, 2, 3],
    "measure": [["sizes"], [], ["descriptors"]],
    "methods": [["stokes"], [], ["snow"]],
    "boundary": ["pressure", "periodic"],
    "keep_volumes": [True, False],
    "dataset": [False, True],
    "dpi": [50, 51],
    "scan": [None, 1, 2, "corrupt"],
    "plugs": [None, 100, 200],
}
# The kinds of step, with their relative frequencies.
ACTIONS = {"edit": 14, "delete": 1, "kill": 2, "orphan": 1, "fail": 2, "run": 3, "run in part": 1}
# With this as sitecustomize.py, each job whose log has the chosen words in its name fails as on a full disk.
FAULT = """
import os, sys

if "--log" in sys.orig_argv and os.environ["WALK_FAULT"] in sys.orig_argv[-1]:
    def refuse(descriptor):
        raise OSError(28, "No space left on device")

    os.fsync = refuse
"""
FAULTY_LOGS = ("growth", "preview", "sizes", "permeability", "_r1/", "tables", "figures", "report", "dataset", "study")
LONG_AGO = 1e9


def config_of(state: dict[str, Any]) -> dict[str, Any]:
    """Return the study for one value of each of the `CHOICES`."""
    recipe = {"shape": [22, 20, 18], "porosity": 0.35, "grain_diameter_um": state["grain_diameter_um"]}
    measured = {"measure": state["measure"], "methods": state["methods"]}
    sweep = {"recipe": "a", "vary": {"porosity": state["porosities"]}, "realizations": state["realizations"]}
    sweeps = {state["sweep"]: sweep | measured | {"batch_size": state["batch_size"]}}
    if state["draws"]:
        sweeps["d"] = {"recipe": "a", "draw": {"count": state["draws"], "linear": {"porosity": [0.3, 0.5]}}} | measured
    config = {key: state[key] for key in ("seed", "keep_volumes", "dataset")}
    config |= {"recipes": {"a": recipe}, "sweeps": sweeps, "flow": {"boundary": state["boundary"]}}
    config |= {"view": {"layers": []}, "plots": {"dpi": state["dpi"]}}
    if state["scan"]:
        config["scans"] = {"b": {"path": "scan.tif", "uncertainty": False} | measured}
    if state["plugs"]:
        config["laboratory"] = {"points": [{"path": "plugs.csv"}]}
    return config


def write_inputs(folder: Path, state: dict[str, Any], keys: list[str]) -> None:
    """Write the config. A scan or table among the `keys` is replaced by a file that is older than every result."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(config_of(state), sort_keys=False))
    if "scan" in keys and state["scan"]:
        if state["scan"] == "corrupt":
            (folder / "scan.tif").write_bytes(b"II*\0 and no more")
        else:
            rock = liets.generate(shape=(20, 20, 20), porosity=0.4, grain_diameter_um=32, seed=state["scan"])
            liets.Volume(rock.voxels, 4, 0).save(folder / "scan.tif")
        os.utime(folder / "scan.tif", (LONG_AGO, LONG_AGO))
    if "plugs" in keys and state["plugs"]:
        (folder / "plugs.csv").write_text(f"Porosity (%),k (mD)\n30,{state['plugs']}\n")
        os.utime(folder / "plugs.csv", (LONG_AGO, LONG_AGO))


def start(folder: Path, *targets: str, **environment: str) -> subprocess.Popen[bytes]:
    """Start Snakemake in a process group of its own. What it prints goes to output.txt."""
    command = [sys.executable, "-m", "snakemake", *targets, "-s", str(liets.SNAKEFILE), "-c2"]
    with (folder / "output.txt").open("wb") as output:
        return subprocess.Popen(
            [*command, "--configfile", "study.yaml"],
            cwd=folder,
            env=os.environ | environment,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )


def essence(name: str, content: bytes) -> Any:
    """Reduce a result file's `content` to what must be equal in two runs: all but logs and the time of growth."""
    if name.endswith(".log"):
        return None
    if name.endswith((".zip", ".npz")):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {member: essence(member, archive.read(member)) for member in archive.namelist()}
    if name.endswith(".npy") and np.load(io.BytesIO(content)).dtype.kind == "U":
        return _without_seconds(str(np.load(io.BytesIO(content))))
    if name.endswith(".tif"):
        with tifffile.TiffFile(io.BytesIO(content)) as image:
            notes = [str(image.pages.first.description), str(image.imagej_metadata)]
            return hashlib.sha256(image.asarray()).hexdigest(), [_without_seconds(note) for note in notes]
    if name.endswith(".h5"):
        with h5py.File(io.BytesIO(content)) as file:
            names: list[str] = []
            file.visit(names.append)
            arrays = {each: file[each][()] for each in names if isinstance(file[each], h5py.Dataset)}
            return dict(file.attrs), {each: str(array.tolist()) for each, array in arrays.items()}
    return hashlib.sha256(content).hexdigest()


def _without_seconds(text: str) -> str:
    return re.sub(r"generation_seconds\W+[\d.e-]+", "", text)


def contents(results: Path) -> dict[str, Any]:
    """Return the comparable content of every file in a results folder, by its relative path."""
    files = {path.relative_to(results).as_posix(): path for path in results.rglob("*") if path.is_file()}
    return {name: essence(name, path.read_bytes()) for name, path in files.items()}


def differences(found: dict[str, Any], fresh: dict[str, Any], departed: set[str]) -> Iterator[str]:
    """Describe each `found` file that a `fresh` run lacks or writes differently.

    Files that belong only to `departed` samples, which the config has dropped, are exempt.
    """
    for name, content in found.items():
        owned = list(content) if name.endswith(".zip") else [name]
        if all(_belongs_to(each, departed) for each in owned) or name.startswith("logs/unpacked/"):
            continue
        if name not in fresh:
            yield f"{name} is not in a fresh run"
        elif content != fresh[name]:
            yield f"{name} differs from a fresh run's"


def _belongs_to(name: str, samples: set[str]) -> bool:
    return any(f"{sample}/" in name or f"{sample}." in name for sample in samples)


class Walk:
    """A study that is put through random edits, kills and failures, and the fresh runs that it is compared with."""

    def __init__(self, folder: Path, seed: int) -> None:
        self.folder = folder
        self.study = folder / "study"
        self.random = random.Random(seed)
        self.state = {key: values[0] for key, values in CHOICES.items()}
        self.ever_had: set[str] = set()
        self.problems: list[str] = []
        self.fresh: dict[str, dict[str, Any]] = {}
        self.counts: collections.Counter[str] = collections.Counter()
        write_inputs(self.study, self.state, [])
        (folder / "sitecustomize.py").write_text(FAULT)

    def step(self, action: str | None = None) -> str:
        """Take one step, by default a random one, and describe it."""
        action = action or self.random.choices(list(ACTIONS), list(ACTIONS.values()))[0]
        self.counts[action] += 1
        self.ever_had |= self.samples()
        return f"{action}: {getattr(self, action.replace(' ', '_'))()}"

    def samples(self) -> set[str]:
        return set(liets.samples(config_of(self.state))["sample"])

    def edit(self) -> str:
        # A corrupt scan fails every run, so it is mended soon.
        """Give one of the `CHOICES` another value, and rewrite the study's inputs."""
        is_mending = self.state["scan"] == "corrupt" and self.random.random() < 0.3
        key = "scan" if is_mending else self.random.choice(list(CHOICES))
        self.state[key] = self.random.choice([value for value in CHOICES[key] if value != self.state[key]])
        write_inputs(self.study, self.state, [key])
        return f"{key} = {self.state[key]}"

    def delete(self) -> str:
        """Delete a random result file, the volumes or Snakemake's records."""
        files = sorted(path for path in (self.study / "results").rglob("*") if path.is_file())
        path = self.random.choice([self.study / ".snakemake", self.study / "results/volumes", *self._pick(files, 2)])
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
        return str(path.relative_to(self.study))

    def _pick(self, files: list[Path], count: int) -> list[Path]:
        return self.random.sample(files, min(count, len(files)))

    def kill(self, whole_group: bool = True) -> str:
        """Start a run, and kill it after a random number of jobs. With `whole_group`, its jobs are killed too."""
        process = start(self.study)
        finished = self.random.choice([0, 1, 2, 4, 8, 16])
        while process.poll() is None and not self._has_finished(finished):
            time.sleep(0.01)
        time.sleep(self.random.uniform(0, 0.4))
        if process.poll() is not None:
            return self._judge(process.returncode, is_whole=True)
        with contextlib.suppress(ProcessLookupError):
            (os.killpg if whole_group else os.kill)(process.pid, signal.SIGKILL)
        process.wait()
        return f"after {finished} jobs"

    def _has_finished(self, jobs: int) -> bool:
        output = (self.study / "output.txt").read_text()
        return "Execute " in output and output.count("Finished jobid") >= jobs

    def orphan(self) -> str:
        """Kill Snakemake alone, so that its jobs run on."""
        return self.kill(whole_group=False)

    def fail(self) -> str:
        """Run the study while some of its jobs fail as if the disk were full."""
        words = self.random.choice(FAULTY_LOGS)
        path = os.pathsep.join(filter(None, [str(self.folder.absolute()), os.environ.get("PYTHONPATH")]))
        status = start(self.study, WALK_FAULT=words, PYTHONPATH=path).wait()
        return f"{words}, {self._judge(status, is_whole=True, may_fail=True)}"

    def run(self) -> str:
        return self._judge(start(self.study).wait(), is_whole=True)

    def run_in_part(self) -> str:
        """Ask Snakemake for one random file of the study."""
        sample = self.random.choice(sorted(self.samples()))
        target = self.random.choice(["tables/samples.csv", "study.json", f"samples/{sample}/preview.npz"])
        return f"{target}, {self._judge(start(self.study, f'results/{target}').wait(), is_whole=False)}"

    def _judge(self, status: int, is_whole: bool, may_fail: bool = False) -> str:
        """Check a run's exit `status`, compare its results with a fresh run's, and describe the outcome.

        `is_whole` says whether the run was asked for the whole study, so that none of the study's files may be missing.
        """
        output = (self.study / "output.txt").read_text()
        is_corrupt = self.state["scan"] == "corrupt"
        if status:
            assert may_fail or is_corrupt, f"the run failed:\n{output[-3000:]}"
            return "failed"
        assert "Traceback" not in output, output
        if is_corrupt:  # and so there is no fresh run to compare with
            assert not is_whole, "a study with a corrupt scan succeeded"
            return "not compared"
        found = contents(self.study / "results")
        fresh = self._fresh()
        problems = list(differences(found, fresh, self.ever_had - self.samples()))
        if is_whole:
            needed = [name for name in fresh if not name.startswith(("logs/", "volumes/", "samples/", "batches/"))]
            problems += [f"{name} is missing" for name in needed if name not in found]
        self.problems += problems
        self.counts["comparisons"] += 1
        self.counts["files compared"] += len(found)
        return "; ".join(problems) or f"{len(found)} files agree"

    def _fresh(self) -> dict[str, Any]:
        """Return the comparable contents of a run of the current config in an empty folder."""
        key = json.dumps(self.state)
        if key not in self.fresh:
            folder = self.folder / "fresh"
            shutil.rmtree(folder, ignore_errors=True)
            write_inputs(folder, self.state, list(CHOICES))
            assert start(folder).wait() == 0, (folder / "output.txt").read_text()[-3000:]
            self.fresh[key] = contents(folder / "results")
        return self.fresh[key]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="the folder to create for the study")
    parser.add_argument("--steps", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    args.folder.mkdir(parents=True)
    walk = Walk(args.folder, args.seed)
    for number in range(1, args.steps + 1):
        print(number, walk.step("run" if number in (1, args.steps) else None), flush=True)
    print(dict(walk.counts))
    if walk.problems:
        sys.exit(f"{len(walk.problems)} file(s) were stale or missing.")


if __name__ == "__main__":
    main()
