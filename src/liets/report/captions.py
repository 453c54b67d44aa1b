"""The title and caption of each figure, for our page and for Snakemake's report."""

CAPTIONS = {
    "rock": ("A rock", "The solid, and its pore space alone."),
    "slices": ("Slices", "The middle slice of a choice of samples. Pores are dark."),
    "permeability": (
        "Permeability against the laboratory",
        "The paper's Fig. 6. Lines are power laws, fitted to the converged results that percolate. "
        "A rock that does not percolate has permeability 0, and is marked on the lower edge.",
    ),
    "parity": (
        "Networks against Stokes flow",
        "Each network estimate, against flow in the voxels of the same rock along the same axis.",
    ),
    "flow": ("Flow", "Stokes flow of water (1 mPa s) under a pressure gradient of 1 Pa/m. Grey pores carry no flow."),
    "sizes": (
        "Pore and grain sizes",
        "The paper's Fig. 5. Equivalent diameters of the watershed regions that no face cuts, pooled over "
        "realizations. Boxes span the quartiles, and whiskers the whole range. Dots are each rock's mean.",
    ),
    "descriptors": (
        "Descriptors of the pore space",
        "Connected porosity, specific surface, two-point correlation (the mean of the axes) and local thickness.",
    ),
}
