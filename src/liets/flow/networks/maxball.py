"""Maximal-ball networks, from pnextract through the `pypne` package (Raeini, Bijeljic and Blunt 2017)."""

import warnings

import numpy as np

from liets.compute.memory import require_memory
from liets.errors import LietsError

INLET, OUTLET = -1, 0  # as the ends of a throat


def extract(pore: np.ndarray, axis: int, threads: int) -> dict[str, np.ndarray]:
    """Network arrays in voxels, with boundary pores across array axis `axis`."""
    try:
        import pypne
    except ImportError:
        raise LietsError("Method maxball needs the pypne package: pip install pypne==0.1.0") from None
    require_memory(7 * pore.size + 30 * int(np.count_nonzero(pore)), "Maximal-ball extraction")
    # Whatever its README says, pypne takes non-zero voxels as pore. It opens the last axis to flow.
    image = np.ascontiguousarray(np.swapaxes(pore, axis, 2))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "genfromtxt: Empty input")
        found = pypne.pnextract(image, n_workers=threads)[1]
    net = {name: np.atleast_1d(values).astype(float) for name, values in found.items() if "." in name}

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
