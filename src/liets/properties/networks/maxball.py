"""Extract a pore network by pnextract's maximal balls, through the `pypne` package.

See Raeini, Bijeljic and Blunt (2017, Phys. Rev. E 96, 013312).
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from liets.errors import LietsError
from liets.jit.memory import require_memory
from liets.optional import require
from liets.properties.networks import pnextract
from liets.properties.networks.network import Extraction
from liets.properties.networks.settings import NETWORK_METHODS

# pnextract numbers the pores from 1, and gives these numbers to the reservoirs at the ends of the sample.
INLET = -1
OUTLET = 0


def _run_pnextract(image: np.ndarray, threads: int) -> dict[str, np.ndarray]:
    """Run pnextract on a pore image in a child process, and return its arrays. Ctrl-C here kills the child."""
    with tempfile.TemporaryDirectory(prefix="liets-") as folder:
        np.save(Path(folder, "image.npy"), np.ascontiguousarray(image))
        command = [sys.executable, "-P", pnextract.__file__, folder, str(threads), str(os.getpid())]
        child = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace")
        if child.returncode:
            last_line = child.stderr.strip().rpartition("\n")[2] or "no message; it may have run out of memory"
            raise LietsError(
                f"pnextract, which extracts the maxball network, stopped with status {child.returncode} ({last_line}). "
                "Use method snow or stokes."
            )
        with np.load(Path(folder, "network.npz")) as stored:
            return {name: np.atleast_1d(values).astype(float) for name, values in stored.items()}


def run(job: Extraction) -> dict[str, np.ndarray]:
    """Extract a network with pnextract, and return its arrays under OpenPNM's names, in units of voxels."""
    pore = job.flowing
    axis = job.axis
    require("pypne", "Method maxball")
    needed = NETWORK_METHODS["maxball"].cost.working_bytes(pore.size, int(np.count_nonzero(pore)))
    require_memory(needed, "Maximal-ball extraction")
    # Whatever its README says, pypne takes non-zero voxels as pore. Its flow runs along the last array axis.
    image = np.swapaxes(pore, axis, 2)
    net = _run_pnextract(image, job.threads)

    # Each throat that ends in a reservoir gets a boundary pore there, with the throat's radius and no volume.
    ends = np.column_stack([net["throat.pore_1_index"], net["throat.pore_2_index"]]).astype(np.int64)
    throat, end = np.nonzero(ends <= OUTLET)
    conns = ends - 1
    count = len(net["pore.radius"])
    conns[throat, end] = count + np.arange(len(throat))
    in_pores = np.column_stack([net["throat.conduit_lengths_pore1"], net["throat.conduit_lengths_pore2"]])
    in_pores[throat, end] = 0
    reservoir = np.concatenate([np.ones(count), ends[throat, end]])
    centres = np.column_stack([net["pore.z"], net["pore.y"], net["pore.x"]])
    centres = np.concatenate([centres, centres[conns[throat, 1 - end]]])
    centres[count:, 2] = np.where(reservoir[count:] == INLET, 0, image.shape[2])
    centres[:, [axis, 2]] = centres[:, [2, axis]]

    # OpenPNM wants each throat's lower pore index first.
    order = np.argsort(conns, axis=1)
    conns = np.take_along_axis(conns, order, 1)
    in_pores = np.take_along_axis(in_pores, order, 1)
    diameters = 2 * np.concatenate([net["pore.radius"], net["throat.radius"][throat]])
    return {
        "pore.coords": centres[:, ::-1],
        "pore.diameter": diameters,
        "pore.inscribed_diameter": diameters,
        "pore.volume": np.concatenate([net["pore.volume"], np.zeros(len(throat))]),
        "pore.shape_factor": np.concatenate([net["pore.shape_factor"], net["throat.shape_factor"][throat]]),
        "pore.inlet": reservoir == INLET,
        "pore.outlet": reservoir == OUTLET,
        "throat.conns": conns,
        "throat.diameter": 2 * net["throat.radius"],
        "throat.shape_factor": net["throat.shape_factor"],
        "throat.length": net["throat.length"],
        "throat.pore1_length": in_pores[:, 0],
        "throat.pore2_length": in_pores[:, 1],
        "throat.volume": net["throat.volume"],
    }
