"""The thread that watches a job's Snakemake."""

import os
import socket
import subprocess
import sys

import psutil

# A forked worker inherits the lock of any import that another thread is in, so that thread must import nothing.
WATCHED_JOB = """
import sys, threading, time
from liets import orphans

def record(event, arguments):
    if event == "import" and threading.current_thread() is not threading.main_thread():
        print(arguments[0])

sys.addaudithook(record)
orphans.SECONDS_BETWEEN_CHECKS = 0.01
orphans.stop_with_snakemake()
time.sleep(0.5)
print("threads:", threading.active_count())
"""


def test_the_watching_thread_imports_nothing():
    snakemake = f"{os.getpid()} {psutil.Process().create_time()} {socket.gethostname()}"
    environment = os.environ | {"LIETS_SNAKEMAKE": snakemake}
    assert subprocess.check_output([sys.executable, "-c", WATCHED_JOB], env=environment, text=True) == "threads: 2\n"
