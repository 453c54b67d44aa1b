"""When a pore space does not suit a network."""

import numpy as np

FEWEST_PORES = 6  # along the flow
FLATTEST = 0.06  # the share of the throats' directions that leaves their plane; a third, in a rock
NARROWEST = 0.15  # the same across their main line, below which they are a channel and no sheet


def warnings_about_network(arrays: dict[str, np.ndarray], length: float) -> list[str]:
    """List the warnings for a network whose image has that `length` along the flow."""
    inner = ~(arrays["pore.inlet"] | arrays["pore.outlet"])
    throats = inner[arrays["throat.conns"]].all(axis=1)
    conns = arrays["throat.conns"][throats]
    steps = np.diff(arrays["pore.coords"][conns], axis=1)[:, 0]
    lengths, warnings = np.linalg.norm(steps, axis=1), []
    # The wide throats carry the flow, and join the pores that lie farthest apart.
    areas = arrays["throat.diameter"][throats] ** 2
    if (pores := length / np.average(lengths, weights=areas) if lengths.any() else 1.0) < FEWEST_PORES:
        warnings.append(
            f"The network is only about {pores:.1f} pores long, so its ends decide its permeability. Use method "
            "stokes, or a longer sample."
        )
    if _share_in_sheets(conns, steps / lengths.clip(1e-300)[:, None], arrays["pore.volume"]) > 0.5:
        warnings.append(
            "The pore space is sheet-like, as in a fracture. A network of pores and throats does not suit it, and can "
            "be several times off. Use method stokes."
        )
    return warnings


def _share_in_sheets(conns: np.ndarray, directions: np.ndarray, volumes: np.ndarray) -> float:
    """Return the share, by volume, of the joined pores whose own and whose neighbours' throats lie in one plane."""
    own = np.zeros((len(volumes), 3, 3))
    np.add.at(own, conns, (directions[:, :, None] * directions[:, None, :])[:, None])
    around = own.copy()
    np.add.at(around, conns, own[conns[:, ::-1]])
    spread = np.linalg.eigvalsh(around)
    total = spread.sum(axis=1)
    flat = (spread[:, 0] < FLATTEST * total) & (spread[:, 1] > NARROWEST * total)
    return float(volumes[flat].sum() / max(volumes[total > 0].sum(), 1e-300))
