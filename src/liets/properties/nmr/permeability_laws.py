"""The two laws by which a log analyst reads permeability from NMR, and the constants that suit a rock."""

SDR_CONSTANT = 4.0  # mD / ms², for sandstones
COATES_CONSTANT = 10.0  # with the porosity in percent
LITTLE_BOUND_FLUID = 0.02  # below which Timur and Coates's law says nothing
LEAST_BOUND_FLUID = 1e-4  # below which the ratio of free to bound fluid is the inversion's noise


def sdr_mD(porosity: float, t2_log_mean_s: float) -> float:
    """Return a φ⁴ T2², with the usual a (Kenyon et al. 1988, SPE Form. Eval. 3, 622)."""
    return SDR_CONSTANT * porosity**4 * (1e3 * t2_log_mean_s) ** 2


def timur_coates_mD(porosity: float, bound_fluid: float) -> float | None:
    """Return (100 φ / C)⁴ (free / bound)², with the usual C (Coates et al. 1991, SPE 22723)."""
    if bound_fluid < LEAST_BOUND_FLUID:
        return None
    return (100 * porosity / COATES_CONSTANT) ** 4 * (1 / bound_fluid - 1) ** 2


def sdr_constant(by_sdr_mD: float, true_mD: float) -> float | None:
    """Return the a that would give the true permeability."""
    return SDR_CONSTANT * true_mD / by_sdr_mD if true_mD else None


def coates_constant(by_coates_mD: float | None, true_mD: float) -> float | None:
    """Return the C that would give the true permeability."""
    return COATES_CONSTANT * (by_coates_mD / true_mD) ** 0.25 if by_coates_mD and true_mD else None
