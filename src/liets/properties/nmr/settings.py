"""What NMR can be asked, and what it costs. Planning a study reads this, so it imports nothing heavy."""

from pydantic import Field

from liets.errors import LietsError
from liets.jit.costs import Cost
from liets.settings import Integer, Number, Settings

USUAL_RELAXIVITY_UM_PER_S = 20.0
DIFFUSIVITY_UM2_PER_S = 2300.0  # of water at 25 °C
BULK_T2_S = 3.0
CUTOFF_S = 0.033
SMOOTHING = 0.002
TOLERANCE = 0.001
MAX_ITERATIONS = 4000
MATERIAL_KEYS = ("porosity", "cementation_exponent", "t2_s")
COST = Cost(600, 12, 100, 45, 500)
# The lowest and highest of each setting, and a value to hold beside a wrong one.
RANGES = {
    "relaxivity_um_per_s": (0.0, 1e6, "Sandstones have 5 to 50"),
    "diffusivity_um2_per_s": (0.01, 1e8, "Water has 2300"),
    "bulk_t2_s": (1e-4, 1e12, "Water has 3"),
    "cutoff_s": (1e-5, 10.0, "Sandstones take 0.033"),
    "smoothing": (1e-6, 1.0, f"The default is {SMOOTHING}"),
    "tolerance": (1e-5, 0.5, f"The default is {TOLERANCE}"),
    "permeability_mD": (1e-12, 1e12, "Leave it out for a quick Stokes flow"),
}


def check_ranges(**settings: float | None) -> None:
    """Raise unless each that is given lies in its range."""
    for name, value in settings.items():
        low, high, usual = RANGES[name]
        if value is not None and not low <= value <= high:
            raise LietsError(f"{name} must be from {low:g} to {high:g}, not {value}. {usual}.")


class NmrSettings(Settings):
    """Settings of `measure: [nmr]`."""

    relaxivity_um_per_s: Number | None = Field(
        default=None,
        ge=0.0,
        le=1e6,
        description=(
            "Surface relaxivity of the pore walls, in µm/s. Sandstones have 5 to 50. Without a value, 20 is assumed,"
            " with a warning."
        ),
    )
    diffusivity_um2_per_s: Number = Field(
        default=DIFFUSIVITY_UM2_PER_S, ge=0.01, le=1e8, description="Self-diffusion coefficient of the fluid, in µm²/s."
    )
    bulk_t2_s: Number = Field(default=BULK_T2_S, ge=1e-4, le=1e12, description="Bulk T2 of the fluid, in seconds.")
    cutoff_s: Number = Field(
        default=CUTOFF_S,
        ge=1e-5,
        le=10.0,
        description="T2 cutoff between bound fluid (BVI) and free fluid (FFI), in seconds.",
    )
    smoothing: Number = Field(
        default=SMOOTHING,
        ge=1e-6,
        le=1.0,
        description="Regularization of the T2 inversion. A larger value gives broader peaks.",
    )
    tolerance: Number = Field(
        default=TOLERANCE,
        ge=1e-5,
        le=0.5,
        description="Error of the decay and of the T2 log mean at which the solver stops.",
    )
    max_iterations: Integer = Field(
        default=MAX_ITERATIONS,
        ge=1,
        description="Most iterations of the solver. A result that needs more is marked as not converged.",
    )
