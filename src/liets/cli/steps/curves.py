"""Join the jobs' shares into relative permeability curves, and write the tables for simulators."""

from argparse import Namespace

from liets.errors import LietsError, announce
from liets.files import write_text
from liets.io.stages import read_arrays, write_arrays, write_measurement
from liets.twophase.fluids import choose_fluids
from liets.twophase.relperm import assemble
from liets.twophase.survey import Survey


def run(args: Namespace) -> None:
    surveys = [Survey(*read_arrays(path, "saturations")) for path in args.shares]
    found = assemble(surveys, choose_fluids(args.fluids, args.tension_mN_per_m, args.contact_angle_deg))
    announce(found.warnings, [])
    write_measurement(args.o, found.summary())
    write_arrays(args.preview, "preview", {"voxel_size_um": surveys[0].facts["voxel_size_um"]}, found.pictures)
    for path, table in (args.swof, found.swof), (args.sgof, found.sgof):
        try:
            text = table(args.process)
        except LietsError as error:  # one tight rock should not stop a study
            text = f"-- No table. {error}\n"
        write_text(path, text)
