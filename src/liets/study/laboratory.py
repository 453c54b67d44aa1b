"""Read the laboratory measurements with which a study's results are compared."""

from typing import Any

import numpy as np

from liets.errors import LietsError
from liets.laboratory.capillary import read_capillary
from liets.laboratory.envelope import Envelope, fontainebleau_envelope
from liets.laboratory.logs import read_nmr, read_velocities
from liets.laboratory.options import Table, TableFile
from liets.laboratory.plugs import read_plugs
from liets.laboratory.relperm import read_relperm
from liets.laboratory.settings import Laboratory
from liets.materials.fluids import MERCURY


class LaboratoryData:
    """The contents of all the tables that the config lists under `laboratory`.

    Attributes
    ----------
    points
        The label, porosity and permeability in mD of each core plug.
    envelope
        The lowest and highest permeability at each porosity: the user's envelope, or else that of Fontainebleau
        sandstone. `Plan.judged` says which samples it applies to.
    capillary, relperm
        The measured curves of capillary pressure and relative permeability.
    velocities
        The plugs of each table of sonic velocities.
    readings
        The path of each file, with the steps and warnings that tell how the file was read.
    """

    def __init__(self, laboratory: Laboratory) -> None:
        self.readings: list[tuple[str, Any]] = []
        self.points = []
        for table in laboratory.points:
            values = self._record(table, read_plugs(table)).values.tolist()
            self.points += [(table.legend, porosity, permeability_mD) for porosity, permeability_mD in values]
        self.capillary = []
        for tables, usual_fluids in (laboratory.capillary, None), (laboratory.mercury, MERCURY):
            for pc_table in tables:
                self.capillary += self._record(pc_table, read_capillary(pc_table, usual_fluids)).curves
        self.relperm = []
        for kr_table in laboratory.relperm:
            self.relperm += self._record(kr_table, read_relperm(kr_table)).curves
        self.velocities = []
        for velocity_table in laboratory.velocities:
            plugs, reading = read_velocities(velocity_table)
            self.velocities.append(plugs)
            self._record(velocity_table, reading)
        for decay in laboratory.nmr:  # only checked here, since each rock's NMR job reads the decay itself
            self._record(decay, read_nmr(decay)[1])
        if isinstance(laboratory.envelope, Table):
            self.envelope = self._read_envelope(laboratory.envelope)
        else:
            self.envelope = fontainebleau_envelope()

    def _read_envelope(self, table: Table) -> Envelope:
        values = self._record(table, read_plugs(table, ("lower", "upper"))).values
        porosity, lower, upper = values[np.argsort(values[:, 0], kind="stable")].T
        if porosity[0] == porosity[-1] or (lower <= 0).any() or (lower > upper).any():
            raise LietsError(
                f"{table.path}: a permeability envelope needs two or more porosities, each with 0 < lower <= upper."
                " Check the table's rows."
            )
        return Envelope(table.legend, porosity, lower, upper)

    def _record(self, table: TableFile, reading: Any) -> Any:
        """Add the reading of a table to `readings`, and return the reading."""
        self.readings.append((table.path, reading))
        return reading
