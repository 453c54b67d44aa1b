"""Find the codes of the warnings in files that hold only their sentences.

These phrases are those of the releases that stored no codes. They never change, and no new warning belongs here.
"""

from liets.warning_codes import WarningCode

PHRASES: dict[WarningCode, tuple[str, ...]] = {
    "few_grains": ("grains across, so another piece",),
    "not_representative": ("does not look representative",),
    "unresolved_throats": ("throats are barely resolved", "crosses no throats that the image resolves"),
    "no_path": ("No path crosses the image",),
    "not_converged": ("has not converged",),
    "uncertain_principal_value": ("A principal value of",),
    "path_through_another_label": ("but one would through label",),
    "short_network": ("pores long, so its ends decide",),
    "small_network": ("pores on a path, so single throats",),
    "network_lost_the_path": ("too thin for a network to follow",),
    "network_without_areas": ("has no throat areas",),
    "sheet_like": ("is sheet-like",),
    "porous_phase_ignored": ("ignores the porous label",),
    "porous_phase_as_connate_water": ("no other fluid enters",),
    "porous_phase_out_of_range": ("no flow can be computed in it", "Pores so wide would show"),
    "doubtful_labels": ("This part has no label", "does not remember how", "do not fit the labels of your own"),
    "weak_wetting": ("neither fluid wets strongly",),
    "reversed_wetting": ("The saturations are its own",),
    "neutral_wetting": ("of 90° in many of the pores",),
    "residual_hangs_on_network": ("hangs on how the network was extracted",),
    "low_saturation_exponent": ("saturation exponent from a network is low",),
    "dry_connate_water": ("carry no current here",),
    "initial_water_missed": ("Drainage ended at a water saturation",),
    "corey_misses": ("Corey's fit misses",),
    "let_misses": ("The LET fit misses",),
    "incomplete_uncertainty": ("The uncertainty leaves out", "The uncertainty was not measured"),
    "assumed_mineral": ("For another mineral", "names no mineral"),
    "solid_does_not_span": ("The solid does not span",),
    "anisotropic_stiffness": ("is stiffer along one axis",),
    "under_high_pressure": ("stands for a rock under high pressure",),
    "two_dimensions": ("The image is 2D, so its",),
    "assumed_relaxivity": ("The relaxivity is assumed",),
    "no_short_times": ("lacks the short times",),
    "little_bound_fluid": ("of the fluid is bound",),
    "unlike_measured_decay": ("No relaxivity gives", "At the relaxivity that fits"),
    "seeding_jammed": ("Seeding jammed",),
    "volume_replaced": ("Its volume was replaced",),
    "doubtful_unit": ("µm was meant", "so its lengths look like"),
    "mesh_volume": ("times the voxels' volume",),
    "twin_unlike": ("cannot imitate this rock", "is not isotropic, but its twin is", "may not stand for the rock"),
    "twin_flow_off": ("The twin is clearly off", "No path crosses the twins"),
    "twin_unchecked": (
        "cannot be checked against it",
        "too uneven to check the twin",
        "flow was not checked",
        "The check does not show",
    ),
    "numbers_conflict": ("No rock of ours has this", "at the edge of what our rocks can have"),
    "fines_unplaced": ("does not say where its fines lie",),
    "noisy_fit": ("scatter so much that",),
    "plugs_out_of_range": ("where our rocks cannot follow them",),
    "doubtful_threshold": (
        "No threshold gives porosity",
        "of the scan pore",
        "does not lie between two peaks",
        "has no three peaks",
        "show low values as bright",
        "taken for resin is pale",
    ),
    "not_all_rock": (
        "What surrounds it counts",
        "one value throughout",
        "scale bar or border",
        "That counts in the porosity",
    ),
    "doubtful_file": (
        "in the other byte order",
        "do not resemble their neighbours",
        "are labelled as times",
        "chunks are missing",
        "No voxel of",
        "is taken as the number that this file stores",
    ),
}


def code_by_phrase(sentence: str) -> WarningCode:
    """Return the code of a sentence that an earlier release stored."""
    for code, phrases in PHRASES.items():
        if any(phrase in sentence for phrase in phrases):
            return code
    return "other"
