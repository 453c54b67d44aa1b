"""The flags of a laboratory's table: one for each of its config keys."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from liets.errors import LietsError
from liets.laboratory.flags import FITTED_TO, flag_of
from liets.materials.fluids import FLUIDS


def _column(text: str) -> tuple[str, str]:
    role, equals, heading = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"write ROLE=HEADING, such as saturation=Sw, not {text!r}")
    return role.strip(), heading


ANY_TABLE: dict[str, dict[str, Any]] = {
    "label": {"metavar": "TEXT", "help": "in the legend (default: the file's name)"},
    "sheet": {"metavar": "NAME", "help": "of a workbook"},
}
SHARED = ANY_TABLE | {
    "plug": {"metavar": "NAME", "action": "append", "help": "the plug to take; repeat it for several (default: all)"},
}
COLUMNS = {"metavar": "ROLE=HEADING", "type": _column, "nargs": "+", "action": "extend"}
FLAGS: dict[str, dict[str, Any]] = {
    "capillary": SHARED
    | {
        "columns": COLUMNS | {"help": "for pressure, saturation or plug; without headings, a column's number"},
        "pressure_unit": {"metavar": "UNIT", "help": "psi, kPa, MPa, bar, Pa, mbar or atm"},
        "saturation_unit": {"choices": ("fraction", "percent", "volume")},
        "laboratory_fluids": {"choices": FLUIDS},
        "laboratory_tension_mN_per_m": {"metavar": "T", "type": float, "help": "in place of that pair's"},
        "laboratory_contact_angle_deg": {"metavar": "A", "type": float, "help": "in place of that pair's"},
    },
    "relperm": SHARED
    | {
        "columns": COLUMNS | {"help": "for saturation, k_wetting, k_nonwetting or plug; without headings, a number"},
        "saturation_unit": {"choices": ("fraction", "percent")},
        "laboratory_process": {"choices": ("drainage", "imbibition")},
    },
    "velocities": ANY_TABLE
    | {
        "columns": COLUMNS | {"help": "for porosity, vp or vs; without headings, a column's number"},
        "porosity_unit": {"choices": ("fraction", "percent")},
        "velocity_unit": {"choices": ("m/s", "km/s", "ft/s")},
    },
    "nmr": ANY_TABLE
    | {
        "columns": COLUMNS | {"help": "for time or amplitude; without headings, a column's number"},
        "time_unit": {"choices": ("s", "ms", "us")},
        "laboratory_curve": {"choices": ("decay", "distribution")},
    },
}
FLAGS["mercury"] = FLAGS["capillary"]
FLAGS["plugs"] = ANY_TABLE | {
    "columns": COLUMNS | {"help": "for porosity, permeability or facies"},
    "porosity_unit": {"choices": ("fraction", "percent")},
    "permeability_unit": {"choices": ("mD", "D", "m2")},
}


def add_arguments(parser: ArgumentParser, kind: str) -> None:
    """Add the flags for a table of that `kind`."""
    group = parser.add_argument_group("a laboratory's table; the rest is needed only where the table leaves it open")
    use = f", of {FITTED_TO[kind]}" if kind in FITTED_TO else ", to lay over the plot"
    group.add_argument(f"--{flag_of(kind)}", metavar="TABLE", help=f"CSV or xlsx{use}")
    for name, settings in FLAGS[kind].items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)


def given_keys(args: Namespace, kind: str) -> dict[str, Any]:
    """Return the table's config keys, or none if there is no table."""
    given = {name: getattr(args, name) for name in FLAGS[kind] if getattr(args, name) is not None}
    if path := getattr(args, flag_of(kind)):
        return {"path": path} | given | {"columns": dict(args.columns or ())}
    if given:
        flag = next(iter(given)).replace("_", "-")
        raise LietsError(f"--{flag} describes a table. Name one with --{flag_of(kind)}.")
    return {}


def read(args: Namespace, kind: str, *outputs: Any) -> Any:
    """Return the table, if there is one and none of `outputs` would overwrite it."""
    from liets.storage.files import protect_inputs

    if not (given := given_keys(args, kind)):
        return None
    protect_inputs([given["path"]], outputs)
    from liets.laboratory import loading

    return getattr(loading, f"load_{kind}")(**given)
