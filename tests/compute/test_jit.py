import os
import subprocess
import sys

USE = """
import numpy as np
from liets.generation.tiles import set_bits
print(set_bits(np.array([5], np.uint32)), sum(set_bits.stats.cache_hits.values()))
"""


def start(**environment):
    return subprocess.Popen(
        [sys.executable, "-c", USE], env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )


def test_jobs_that_start_together_compile_once(tmp_path):
    jobs = [start(NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(4)]
    assert sorted(job.communicate()[0] for job in jobs) == ["[0 2] 0\n", *["[0 2] 1\n"] * 3]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    job = start(NUMBA_CACHE_DIR=str(tmp_path / "file"), XDG_CACHE_HOME=str(tmp_path / "file"))
    assert job.communicate()[0] == "[0 2] 0\n"
