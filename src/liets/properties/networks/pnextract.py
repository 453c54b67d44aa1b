"""Run pnextract on FOLDER/image.npy, and write FOLDER/network.npz. This is a process of its own.

pnextract keeps state from one call to the next, and does not return to Python for a signal.
"""

import ctypes
import os
import signal
import sys
import warnings
from pathlib import Path

import numpy as np

PR_SET_PDEATHSIG = 1


def main(folder: Path, threads: int, parent: int) -> None:
    """Extract, unless the `parent` process dies first."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            return
    import pypne

    warnings.filterwarnings("ignore", "genfromtxt: Empty input")
    found = pypne.pnextract(np.load(folder / "image.npy"), n_workers=threads)[1]
    np.savez(folder / "network.npz", **{name: values for name, values in found.items() if "." in name})


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
