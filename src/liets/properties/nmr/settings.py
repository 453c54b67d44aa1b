"""The settings of the NMR solver, and an estimate of its memory and time.

Planning a study reads this module, so it imports no slow library.
"""

from typing import Any

from pydantic import Field, ValidationError, ValidationInfo, ValidatorFunctionWrapHandler, field_validator

from liets.jit.costs import Cost
from liets.settings import Number, Settings
from liets.solvers.settings import IterationLimit

USUAL_RELAXIVITY_UM_PER_S = 20.0  # assumed, with a warning, if no relaxivity is given
HIGHEST_RELAXIVITY_UM_PER_S = 1e6
BULK_T2_S = 3.0
SMOOTHING = 0.002
COST = Cost(600, 12, 100, 45, 500)


class NmrSettings(Settings):
    """Settings of the NMR solver, which a study runs for `measure: [nmr]`."""

    relaxivity_um_per_s: Number | None = Field(
        default=None,
        ge=0.0,
        le=HIGHEST_RELAXIVITY_UM_PER_S,
        description=(
            "Surface relaxivity of the pore walls, in µm/s. Sandstones have 5 to 50. Without a value,"
            f" {USUAL_RELAXIVITY_UM_PER_S:g} is assumed, with a warning."
        ),
    )
    diffusivity_um2_per_s: Number = Field(
        default=2300.0,
        ge=0.01,
        le=1e8,
        description="Self-diffusion coefficient of the fluid, in µm²/s. Water has 2300 at 25 °C.",
    )
    bulk_t2_s: Number = Field(
        default=BULK_T2_S, ge=1e-4, le=1e12, description="Bulk T2 of the fluid, in seconds. Water has 3."
    )
    cutoff_s: Number = Field(
        default=0.033,
        ge=1e-5,
        le=10.0,
        description="T2 cutoff between bound fluid (BVI) and free fluid (FFI), in seconds. Sandstones take 0.033.",
    )
    smoothing: Number = Field(
        default=SMOOTHING,
        ge=1e-6,
        le=1.0,
        description="Regularization of the T2 inversion. A larger value gives broader peaks, and tolerates more noise.",
    )
    tolerance: Number = Field(
        default=0.001,
        ge=1e-5,
        le=0.5,
        description=(
            "The solver stops once the errors of the decay and of the T2 log mean are proved to be below this value."
        ),
    )
    max_iterations: IterationLimit = Field(
        default=4000,
        ge=1,
        description="Iteration limit of the NMR solver. A result that needs more is marked as not converged.",
    )

    @field_validator("*", mode="wrap")
    @classmethod
    def _explain_range(cls, value: Any, check: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        """Add a setting's description and default to the error for a value out of range, often from a wrong unit."""
        try:
            return check(value)
        except ValidationError as error:
            problem = error.errors()[0]
            if problem["type"] not in ("greater_than_equal", "less_than_equal", "finite_number"):
                raise
            field = cls.model_fields[str(info.field_name)]
            text = f"{problem['msg'].removeprefix('Input ')}, not {value}. {field.description}"
            if field.default is not None:
                text += f" The default is {field.default:g}."
            raise ValueError(text) from None


class NmrArguments(NmrSettings):
    """The settings of `liets.nmr` and of `liets nmr`: those of a study, and one rock's known permeability."""

    permeability_mD: Number | None = Field(
        default=None,
        ge=1e-12,
        le=1e12,
        description=(
            "Known permeability of the rock in mD, with which the SDR and Timur-Coates estimates are compared. Without"
            " a value, it comes from a quick Stokes solve of at most 160³ voxels."
        ),
    )
