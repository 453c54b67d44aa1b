"""The constants of the NMR's permeability laws, fitted over a study's rocks."""

import numpy as np
import pandas as pd

from liets.properties.nmr.permeability_laws import LITTLE_BOUND_FLUID, coates_constant, sdr_constant

ALL = "all together"
LAWS = {"sdr": sdr_constant, "timur_coates": coates_constant}
COLUMNS = ["name", "rocks", *(f"{law}_{key}" for law in LAWS for key in ("constant", "scatter")), "timur_coates_rocks"]


def beside_flow(samples: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """Return the rocks that have a decay and conduct, with each law's permeability and their own `permeability_mD`.

    That is the mean over the axes of the study's Stokes flow, or else the quick one.
    """
    keys = ["sample", "name", "bound_fluid", "quick_permeability_mD", *(f"{law}_permeability_mD" for law in LAWS)]
    rocks = samples.reindex(columns=keys).dropna(subset="sdr_permeability_mD").astype(dict.fromkeys(keys[2:], float))
    stokes = flows[flows["method"] == "stokes"].groupby("sample")["permeability_mD"].mean().astype(float)
    rocks["permeability_mD"] = rocks["sample"].map(stokes).fillna(rocks["quick_permeability_mD"])
    rocks.loc[rocks["bound_fluid"] < LITTLE_BOUND_FLUID, "timur_coates_permeability_mD"] = np.nan
    return rocks[rocks["permeability_mD"] > 0]


def fit_constants(samples: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each recipe or scan, and for several one of them all."""
    rocks = beside_flow(samples, flows)
    groups = list(rocks.groupby("name", sort=False))
    rows = []
    for name, own in [*groups, *[(ALL, rocks)] * (len(groups) > 1)]:
        row = {"name": name, "rocks": len(own), "timur_coates_rocks": own["timur_coates_permeability_mD"].count()}
        for law, constant in LAWS.items():
            excess = np.log(own[f"{law}_permeability_mD"] / own["permeability_mD"]).dropna()
            if len(excess):
                row |= {f"{law}_constant": constant(np.exp(excess.mean()), 1), f"{law}_scatter": np.exp(excess.std())}
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)
