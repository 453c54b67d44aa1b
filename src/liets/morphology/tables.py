"""How a study's tables and report show sizes and descriptors."""

from liets.measurement import Figure, Measurement, Rows, Values, single_values


def _rows_of_sizes(values: Values, voxel_size_um: float) -> Rows:
    columns: Values = {}
    rows = []
    for phase in "pore", "grain":
        found = values[f"{phase}s"]
        for key, cut in ("diameter_um", False), ("cut_diameter_um", True):
            rows += [(phase, diameter, cut) for diameter in found[key]]
        columns |= {f"{phase}_{key}": value for key, value in single_values(found).items()}
    return columns, {"sizes": rows}


SIZES = Measurement(
    name="sizes",
    headings={
        "pore_median_diameter_um": "Median pore (µm)",
        "grain_median_diameter_um": "Median grain (µm)",
        "grain_median_diameter_by_volume_um": "Median grain by volume (µm)",
    },
    tables={"sizes": ("phase", "diameter_um", "cut_by_face")},
    rows=_rows_of_sizes,
    figures=(
        Figure(
            "sizes",
            "Pore and grain sizes",
            "Equivalent diameters of the watershed regions that no face cuts, by number. Boxes span the "
            "quartiles of all the rocks in a group, and whiskers the whole range. Dots are each rock's mean.",
        ),
    ),
)


def _rows_of_descriptors(values: Values, voxel_size_um: float) -> Rows:
    curves = values["two_point_correlation"].items()
    return single_values(values), {
        "two_point_correlation": [(axis, lag * voxel_size_um, p) for axis, ps in curves for lag, p in enumerate(ps)],
        "local_thickness": list(zip(values["local_thickness_um"], values["local_thickness_fraction"], strict=True)),
    }


DESCRIPTORS = Measurement(
    name="descriptors",
    headings={
        "connected_porosity": "Connected porosity",
        "specific_surface_per_um": "Surface (1/µm)",
        "mean_local_thickness_um": "Local thickness (µm)",
    },
    tables={
        "two_point_correlation": ("axis", "lag_um", "probability"),
        "local_thickness": ("diameter_um", "volume_fraction"),
    },
    curves=("two_point_correlation", "local_thickness"),
    rows=_rows_of_descriptors,
    figures=(
        Figure(
            "descriptors",
            "Descriptors of the pore space",
            "Two-point correlation (the mean of the axes) and local thickness; for several rocks also connected "
            "porosity and specific surface.",
        ),
    ),
)
