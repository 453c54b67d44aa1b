"""Run real Snakemake on a study in a scratch folder."""

import os
import re
import subprocess
import sys

import yaml
from helpers import ROOT

SNAKEFILE = ROOT / "Snakefile"
RECIPE = {"shape": [36, 32, 28], "porosity": 0.3, "grain_diameter_um": 50, "hits": 8, "smooth": "median"}
# The study that the tests of Snakemake's options and of stale files share. Each test changes its own copy.
SMALL = RECIPE | {"shape": [24, 20, 16], "grain_diameter_um": 36}
TWO_ROCKS = {
    "recipes": {"a": SMALL},
    "sweeps": {"s": {"recipe": "a", "realizations": 2, "measure": ["sizes"], "methods": ["stokes"]}},
    "plots": {"dpi": 50},
    "dataset": True,
}
AGGREGATES = {
    "record_study",
    "gather_tables",
    "write_simulator_tables",
    "draw_figure",
    "write_report",
    "check_samples",
    "all",
}


def site(folder, code):
    """The environment in which each Python process runs `code` first."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}


def command(folder, config, *arguments):
    config = {"view": {"layers": []}} | config  # which would add seconds to every study
    (folder / "study.yaml").write_text(yaml.safe_dump(config, allow_unicode=True, sort_keys=False), encoding="utf-8")
    where = ["--directory", folder, "--configfile", folder / "study.yaml"]
    return [sys.executable, "-m", "snakemake", *arguments, "--snakefile", SNAKEFILE, *where, "--cores", "2"]


def run(folder, config, *arguments, fails=False, **environment):
    """What Snakemake printed."""
    done = subprocess.run(
        command(folder, config, *arguments),
        env=os.environ | environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert bool(done.returncode) == fails, done.stdout
    return done.stdout


def jobs(output):
    """Snakemake's own table of the jobs that it planned."""
    table = output.partition("Job stats:")[2].partition("\ntotal")[0]
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)}


def sample_jobs(output):
    return {rule: count for rule, count in jobs(output).items() if rule not in AGGREGATES}


def in_batches(config):
    """The same study, with every rock in a batch."""
    return config | {"sweeps": {name: sweep | {"batch_size": 50} for name, sweep in config["sweeps"].items()}}


def times(folder, pattern="results/**/*"):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern) if path.is_file()}


def tables(folder):
    return {path.name: path.read_bytes() for path in (folder / "results" / "tables").glob("*.csv")}
