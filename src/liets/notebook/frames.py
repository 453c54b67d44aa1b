"""A result as pandas tables. They are those of a study, without its column of samples."""

from functools import singledispatch
from typing import Any

import pandas as pd

from liets.errors import check_choice
from liets.fitting.family import Family
from liets.fitting.twin import Twin
from liets.measurement import each_axis, single_values
from liets.morphology.describe import Description
from liets.morphology.sizes import Sizes
from liets.properties.conductivity.measure import Conductivity
from liets.properties.directions import Directions
from liets.properties.elasticity.measure import Elasticity
from liets.properties.nmr.measure import NMR
from liets.properties.permeability.result import Permeability
from liets.properties.twophase.capillary import Capillary
from liets.properties.twophase.result import RelativePermeability
from liets.study.measurements import MEASUREMENTS

Frames = dict[str, pd.DataFrame]


def table(result: Any, name: str | None = None) -> pd.DataFrame:
    """Return the one of that `name`, or the first."""
    found = tables(result)
    check_choice("name", name := name or next(iter(found)), found)
    return found[name]


def _of_measurement(name: str, values: dict[str, Any], voxel_size_um: float = 1) -> Frames:
    rows = MEASUREMENTS[name].tabulate(values, voxel_size_um)[1]
    return {key: pd.DataFrame(rows[key], columns=list(columns)) for key, columns in MEASUREMENTS[name].tables.items()}


@singledispatch
def tables(result: Any) -> Frames:
    """Return all of a result's tables, by name."""
    raise TypeError(f"{type(result).__name__} has no tables")


@tables.register(Permeability)
@tables.register(Conductivity)
@tables.register(Directions)
def _along_axes(result: Any) -> Frames:
    rows = pd.DataFrame(map(single_values, each_axis(result.summary())))
    return {"conductivity" if "conductivity" in rows else "permeability": rows}


@tables.register
def _capillary(result: Capillary) -> Frames:
    return _of_measurement("capillary", result.summary())


@tables.register
def _relperm(result: RelativePermeability) -> Frames:
    return _of_measurement("relperm", result.summary())


@tables.register
def _elasticity(result: Elasticity) -> Frames:
    columns = MEASUREMENTS["elasticity"].tabulate(result.summary(), 1)[0]
    return {"elasticity": pd.DataFrame([columns])} | _of_measurement("elasticity", result.summary())


@tables.register
def _nmr(result: NMR) -> Frames:
    return _of_measurement("nmr", result.summary())


@tables.register
def _sizes(result: Sizes) -> Frames:
    return _of_measurement("sizes", {"pores": result.pores.record(), "grains": result.grains.record()})


@tables.register
def _descriptors(result: Description) -> Frames:
    found = _of_measurement("descriptors", result.curves(), result.voxel_size_um or 1)
    if result.voxel_size_um is None:  # a file that does not record it
        found["two_point_correlation"] = found["two_point_correlation"].rename(columns={"lag_um": "lag_voxels"})
    return found


@tables.register
def _twin(result: Twin) -> Frames:
    columns = ["length_um", "scan", "twin"]
    rows = [
        (name, *point) for name, curve in result.curves.items() for point in zip(*map(curve.get, columns), strict=True)
    ]
    return {"twin": pd.DataFrame(rows, columns=["descriptor", *columns])}


@tables.register
def _family(result: Family) -> Frames:
    members = list(enumerate(result.members, 1))
    saturations = result.predicted["mercury_pressure_Pa"]["wetting_saturation"]
    curves = [
        (number, *point)
        for number, member in members
        for point in zip(saturations, member.values["mercury_pressure_Pa"], strict=True)
    ]
    return {
        "members": pd.DataFrame([{"member": number} | single_values(member.values) for number, member in members]),
        "mercury": pd.DataFrame(curves, columns=["member", "wetting_saturation", "pressure_Pa"]),
    }
