"""The title and caption of each figure, for our page and for Snakemake's report."""

from liets.study.plan import Plan

CAPTIONS = {
    "rock": ("A rock", "The solid, and its pore space alone."),
    "slices": ("Slices", "The middle slice of a choice of samples. Pores are dark."),
    "permeability": (
        "Permeability against porosity",
        "Lines are power laws, fitted to the converged results that percolate. "
        "A rock that does not percolate has permeability 0, and is marked on the lower edge.",
    ),
    "parity": (
        "Networks against Stokes flow",
        "Each network estimate, against flow in the voxels of the same rock along the same axis.",
    ),
    "flow": ("Flow", "Stokes flow of water (1 mPa s) under a pressure gradient of 1 Pa/m. Grey pores carry no flow."),
    "sizes": (
        "Pore and grain sizes",
        "Equivalent diameters of the watershed regions that no face cuts, pooled over "
        "realizations. Boxes span the quartiles, and whiskers the whole range. Dots are each rock's mean.",
    ),
    "descriptors": (
        "Descriptors of the pore space",
        "Connected porosity, specific surface, two-point correlation (the mean of the axes) and local thickness.",
    ),
}
IN_THE_PAPER = {"permeability": "The paper's Fig. 6. ", "sizes": "The paper's Fig. 5. "}
OF_SCANS = {
    "permeability": "Each scan along each axis. One that does not percolate is marked on the lower edge.",
    "sizes": "Equivalent diameters of the watershed regions that no face cuts. Boxes span the quartiles, and whiskers "
    "the whole range. Dots are the means.",
}


def caption(plan: Plan, figure: str) -> tuple[str, str]:
    """The title and caption of one of the plan's figures."""
    if figure in plan.imports():
        return f"From scan to rock: {plan.imports()[figure].name}", (
            "Check that the box lies in rock, if the scan was cropped to its plug, and that the outline follows the "
            "pores, if it was thresholded. A steep porosity curve means that the numbers depend on the threshold."
        )
    title, text = CAPTIONS[figure]
    return title, IN_THE_PAPER.get(figure, "") + text if plan.study.sweeps else OF_SCANS.get(figure, text)
