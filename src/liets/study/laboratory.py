"""The laboratory envelope and points that permeabilities are judged against."""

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
    """The user's tables, read.

    Attributes
    ----------
    points
        Label, porosity and permeability in mD of each measurement.
    envelope
        The user's, or that of Fontainebleau sandstone. `Plan.judged` says which samples it applies to.
    capillary, relperm, velocities
        The measured curves, and plugs.
    readings
        How each file was read, by its path.
    """

    def __init__(self, laboratory: Laboratory) -> None:
        self.readings: list[tuple[str, Any]] = []
        self.points = [
            (table.legend, porosity, k)
            for table in laboratory.points
            for porosity, k in self._noted(table, read_plugs(table)).values.tolist()
        ]
        self.capillary = [
            curve
            for tables, usual_fluids in ((laboratory.capillary, None), (laboratory.mercury, MERCURY))
            for table in tables
            for curve in self._noted(table, read_capillary(table, usual_fluids)).curves
        ]
        self.relperm = [
            curve for table in laboratory.relperm for curve in self._noted(table, read_relperm(table)).curves
        ]
        self.velocities = []
        for table in laboratory.velocities:
            plugs, reading = read_velocities(table)
            self.velocities.append(plugs)
            self._noted(table, reading)
        for decay in laboratory.nmr:  # each rock's job compares it
            self._noted(decay, read_nmr(decay)[1])
        own = laboratory.envelope
        self.envelope = self._envelope(own) if isinstance(own, Table) else fontainebleau_envelope()

    def _envelope(self, table: Table) -> Envelope:
        values = self._noted(table, read_plugs(table, ("lower", "upper"))).values
        porosity, lower, upper = values[np.argsort(values[:, 0], kind="stable")].T
        if porosity[0] == porosity[-1] or (lower <= 0).any() or (lower > upper).any():
            raise LietsError(f"{table.path}: an envelope needs two or more porosities, each with 0 < lower <= upper.")
        return Envelope(table.legend, porosity, lower, upper)

    def _noted(self, table: TableFile, reading: Any) -> Any:
        self.readings.append((table.path, reading))
        return reading
