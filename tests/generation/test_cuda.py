import ctypes
import json
import shutil
import subprocess
import sys
import types
from importlib import metadata

import numpy as np
import pytest
from helpers import ROOT

import liets
from liets.benchmark.timing import Case
from liets.generation.engines.base import array_module
from liets.generation.engines.cuda import CUDA_SOURCE
from liets.generation.presets import PRESETS
from scripts.gpu_trial import BASE, RECIPES, Trial, compare_statistics, has_same_voxels


def has_gpu():
    return array_module("auto", "tuned") is not np


@pytest.mark.skipif(not shutil.which("g++"), reason="running the kernels on the host needs g++")
def test_the_gpu_trial_passes_in_rehearsal_with_only_the_packages_that_it_lists(tmp_path):
    script = "from scripts.gpu_trial import main; status = main(); print(*sys.modules); sys.exit(status)"
    command = [sys.executable, "-c", f"import sys; {script}", tmp_path, "--rehearse"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    imported = set(done.stdout.splitlines()[-1].split())
    assert imported & {"snakemake", "pandas", "skimage", "h5py", "tifffile", "cc3d", "natsort", "filelock"} == set()

    trial = json.loads((tmp_path / "trial.json").read_text())
    assert [row["passed"] for row in trial["voxels"]] == [True] * (len(RECIPES) + len(PRESETS) + 1)
    assert trial["finished"] and trial["left_out"] == []
    assert [row["passed"] for row in trial["statistics"]] == [True] * 5
    assert {row["device"] for row in trial["timings"]} == {"cpu", "stand-in for a GPU"}
    stages = trial["timings"][0]["stages"]
    assert min(stages.values()) > 0
    assert sum(stages.values()) == pytest.approx(trial["timings"][0]["seconds"])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["engines.png", "throughput.png", "trial.json"]


def test_the_gpu_trial_starts_no_timing_that_would_end_late_and_keeps_the_others(tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("scripts.gpu_trial.time", types.SimpleNamespace(monotonic=lambda: now[0]))

    def measure(case):
        now[0] += case.size**3 / 1e7
        return [case.row(1, 1.0)]

    (tmp_path / "engines.png").write_text("of an earlier run")
    trial = Trial(tmp_path, False, 60)
    for size in 200, 400, 600, 800, 1000:
        trial.time(Case("tuned", "cuda", "integer", 15, size), measure)
    saved = json.loads((tmp_path / "trial.json").read_text())
    assert [row["size"] for row in saved["timings"]] == [200, 400, 600]
    assert [row["size"] for row in saved["left_out"]] == [800, 1000]
    assert not saved["finished"] and not (tmp_path / "engines.png").exists()
    assert saved["seconds"] == pytest.approx(28.8)


@pytest.mark.skipif(not has_gpu(), reason="needs a GPU and CuPy")
class TestOnDevice:
    @pytest.mark.parametrize("keys", RECIPES)
    def test_tuned(self, keys):
        assert has_same_voxels(BASE | keys)

    def test_paper_engines(self):
        assert [row for row in compare_statistics(64, "cuda") if not row["passed"]] == []


def test_kernels_compile_with_nvrtc_for_the_papers_card():
    try:
        files = metadata.files("nvidia-cuda-nvrtc-cu12")
    except metadata.PackageNotFoundError:
        pytest.skip("NVRTC is not installed")
    builtins, nvrtc = (
        ctypes.CDLL(str(next(file for file in files if file.name.startswith(name)).locate()))
        for name in ("libnvrtc-builtins.so", "libnvrtc.so")
    )
    program = ctypes.c_void_p()
    size = ctypes.c_size_t()
    assert nvrtc.nvrtcCreateProgram(ctypes.byref(program), CUDA_SOURCE.read_bytes(), b"cuda.cu", 0, None, None) == 0
    status = nvrtc.nvrtcCompileProgram(program, 1, (ctypes.c_char_p * 1)(b"--gpu-architecture=sm_89"))
    nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
    log = ctypes.create_string_buffer(size.value)
    nvrtc.nvrtcGetProgramLog(program, log)
    assert (status, log.value) == (0, b""), builtins
    nvrtc.nvrtcGetCUBINSize(program, ctypes.byref(size))
    assert size.value > 0


def test_a_billion_voxels_are_budgeted_within_the_papers_card():
    assert liets.Recipe(**BASE | {"shape": (1000,) * 3, "seed_probability": 2e-4}).memory_needed() < 4e9


def test_without_a_gpu_cuda_is_refused_and_auto_says_what_it_chose(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    command = "generate -o a.tif --shape 20 20 20 --porosity 0.2 --seed-probability 0.01 --device"
    assert "Use --device cpu or --device auto" in cli(command, "cuda", fails=True)
    assert cli(command, "auto --json")["device"] == "cpu"
    assert "auto chose cpu" in cli.err
