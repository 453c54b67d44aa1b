"""Maximal-ball networks, from pnextract through the `pypne` package (Raeini, Bijeljic and Blunt 2017)."""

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
from liets.properties.networks.inputs import Extraction
from liets.properties.networks.settings import NETWORK_METHODS

INLET, OUTLET = -1, 0  # as the ends of a throat


def _in_a_child(image: np.ndarray, threads: int) -> dict[str, np.ndarray]:
    """Run pnextract, and return its arrays. An exception here, such as Ctrl-C, kills the child."""
    with tempfile.TemporaryDirectory(prefix="liets-") as folder:
        np.save(Path(folder, "image.npy"), np.ascontiguousarray(image))
        command = [sys.executable, "-P", pnextract.__file__, folder, str(threads), str(os.getpid())]
        child = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace")
        if child.returncode:
            said = child.stderr.strip().rpartition("\n")[2] or "no message; it may have run out of memory"
            raise LietsError(f"pnextract stopped with status {child.returncode} ({said}). Use method snow or stokes.")
        with np.load(Path(folder, "network.npz")) as found:
            return {name: np.atleast_1d(values).astype(float) for name, values in found.items()}


def run(job: Extraction) -> dict[str, np.ndarray]:
    """Extract the network's arrays, in voxels."""
    method, pore, axis = NETWORK_METHODS["maxball"], job.flowing, job.axis
    require("pypne", "Method maxball")
    require_memory(method.cost.working_bytes(pore.size, int(np.count_nonzero(pore))), "Maximal-ball extraction")
    # Whatever its README says, pypne takes non-zero voxels as pore. It opens the last axis to flow.
    image = np.swapaxes(pore, axis, 2)
    net = _in_a_child(image, job.threads)

    # Each throat that ends in a reservoir gets a boundary pore of no size there.
    ends = np.column_stack([net["throat.pore_1_index"], net["throat.pore_2_index"]]).astype(np.int64)
    throat, end = np.nonzero(ends <= OUTLET)
    conns, count = ends - 1, len(net["pore.radius"])
    conns[throat, end] = count + np.arange(len(throat))
    in_pores = np.column_stack([net["throat.conduit_lengths_pore1"], net["throat.conduit_lengths_pore2"]])
    in_pores[throat, end] = 0
    reservoir = np.concatenate([np.ones(count), ends[throat, end]])
    centres = np.column_stack([net["pore.z"], net["pore.y"], net["pore.x"]])
    centres = np.concatenate([centres, centres[conns[throat, 1 - end]]])
    centres[count:, 2] = np.where(reservoir[count:] == INLET, 0, image.shape[2])
    centres[:, [axis, 2]] = centres[:, [2, axis]]

    # OpenPNM wants the lower pore first.
    order = np.argsort(conns, axis=1)
    conns, in_pores = np.take_along_axis(conns, order, 1), np.take_along_axis(in_pores, order, 1)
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
