"""A script that runs pnextract on FOLDER/image.npy, and writes FOLDER/network.npz.

The maxball method starts it as `python pnextract.py FOLDER THREADS PARENT_PID`. It needs a process of its own, because
pnextract keeps state from one call to the next, and does not return to Python to handle a signal such as Ctrl-C.
"""

import ctypes
import os
import signal
import sys
import warnings
from pathlib import Path

import numpy as np

PR_SET_PDEATHSIG = 1  # the option of Linux's prctl that signals a process when its parent dies


def main(folder: Path, threads: int, parent: int) -> None:
    """Extract the network of image.npy in `folder` to network.npz. On Linux, stop if the process `parent` dies."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            return
    import pypne

    warnings.filterwarnings("ignore", "genfromtxt: Empty input")
    arrays = pypne.pnextract(np.load(folder / "image.npy"), n_workers=threads)[1]
    np.savez(folder / "network.npz", **{name: values for name, values in arrays.items() if "." in name})


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
