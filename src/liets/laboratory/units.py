"""The units that a column's heading may state, keyed by regular expressions for text in lower case."""

from typing import NamedTuple

from liets.units import M2_PER_MILLIDARCY


class Unit(NamedTuple):
    """A unit of measurement. A value in this unit times `scale` is a fraction, or is in Pa, mD, µm, s or m/s."""

    name: str
    dimension: str
    scale: float = 1.0


SQUARED = r" ?(\^ ?)?2"
CUBED = r" ?(\^ ?)?3"
PER = r" ?(/|per) ?"
MICRO = "(μ|u|micro ?)"
METRE = "m(et(er|re)s?)?"
DARCY = "d(arc(y|ys|ies))?"
VOLUME = f"(ml|cc|[μu]l|[cm]m{CUBED})"
PSI = 6894.757  # Pa

UNITS = {
    r"%|percent(age)?|per cent|pct|p\.? ?u\.?": Unit("percent", "share", 0.01),
    rf"fraction(al)?|frac|fract|fr|dec|decimal|v[ /]v|vol/vol|(c?m{CUBED}|cc|ml)[ /](c?m{CUBED}|cc|ml)": Unit(
        "fraction", "share"
    ),
    rf"psi[agd]?|lbf?s?{PER}in{SQUARED}": Unit("psi", "pressure", PSI),
    "k ?psi[ag]?|ksi": Unit("kpsi", "pressure", 1e3 * PSI),
    rf"pa|pascals?|n{PER}m{SQUARED}": Unit("Pa", "pressure"),
    rf"k(ilo)? ?pa(scals?|[ag])?|kn{PER}m{SQUARED}": Unit("kPa", "pressure", 1e3),
    rf"m(ega)? ?pa(scals?|[ag])?|mn{PER}m{SQUARED}|n{PER}mm{SQUARED}": Unit("MPa", "pressure", 1e6),
    "gpa": Unit("GPa", "pressure", 1e9),
    "bar[asg]?": Unit("bar", "pressure", 1e5),
    "m(illi)? ?bars?|hpa": Unit("mbar", "pressure", 100),
    "k ?bars?": Unit("kbar", "pressure", 1e8),
    "atm(a|ospheres?)?": Unit("atm", "pressure", 101325),
    rf"(kgf?|kp)({PER}| )cm{SQUARED}": Unit("kg/cm2", "pressure", 98066.5),
    rf"dyn(es?)?{PER}cm{SQUARED}": Unit("dyn/cm2", "pressure", 0.1),
    "mm ?(of )?hg|torr": Unit("mmHg", "pressure", 133.3224),
    "cm ?(of )?hg": Unit("cmHg", "pressure", 1333.224),
    "cm ?(of )?(h2o|water)": Unit("cmH2O", "pressure", 98.0665),
    "m ?(of )?(h2o|water)": Unit("mH2O", "pressure", 9806.65),
    f"m(illi)?[ -]?{DARCY}|mds": Unit("mD", "permeability"),
    DARCY: Unit("D", "permeability", 1e3),
    f"{MICRO} ?{DARCY}": Unit("µD", "permeability", 1e-3),
    f"n(ano)? ?{DARCY}": Unit("nD", "permeability", 1e-6),
    f"m{SQUARED}": Unit("m2", "permeability", 1 / M2_PER_MILLIDARCY),
    f"cm{SQUARED}": Unit("cm2", "permeability", 1e-4 / M2_PER_MILLIDARCY),
    f"mm{SQUARED}": Unit("mm2", "permeability", 1e-6 / M2_PER_MILLIDARCY),
    f"{MICRO}m{SQUARED}": Unit("µm2", "permeability", 1e-12 / M2_PER_MILLIDARCY),
    f"nm{SQUARED}": Unit("nm2", "permeability", 1e-18 / M2_PER_MILLIDARCY),
    f"{MICRO}{METRE}|microns?": Unit("µm", "length"),
    f"m(illi)?{METRE}": Unit("mm", "length", 1e3),
    "cm": Unit("cm", "length", 1e4),
    "inch(es)?": Unit("inch", "length", 25400),
    VOLUME: Unit("mL", "volume"),
    rf"{VOLUME}({PER}| )(g|gm|kg)( ?\^?-1)?": Unit("mL/g", "volume"),
    "g|gm|grams?|kg|mg": Unit("g", "mass"),
    r"([cmμu]?m|ft|feet|in|met(er|re)s?)( ?(/|per) ?{0}|[ .·*]{0} ?\^?-1)|gpd".format(
        "(d|day|s|sec|h|hr|min|y|yr)"
    ): Unit("m/s", "speed"),
    r"(m?d|darcy) ?([-.·*x ] ?(ft|feet|m)|/ ?(cp|mpa([ .·]?s)?))|md(ft|m)": Unit("mD m", "conductance"),
    rf"ppm|° ?[cf]?|deg(rees?)?( ?[cf])?|cp|rpm|nm|m|ft|w[ /]m[ /·]?k|mg[ /](l|kg)|g/(cc|cm{CUBED})": Unit(
        "another", "another"
    ),
}
# Times and velocities count as units only in the columns that are read as such. In other columns, s is a saturation
# and m/s is a hydraulic conductivity.
SECOND = "s(ec(ond)?s?)?"
TIMES = {
    SECOND: Unit("s", "time"),
    f"m(illi)?{SECOND}": Unit("ms", "time", 1e-3),
    f"{MICRO}{SECOND}": Unit("us", "time", 1e-6),
}
VELOCITIES = {
    rf"{length}(({PER}| ){SECOND}|[ .·]?s ?\^?-1)": Unit(name, "velocity", scale)
    for length, name, scale in (("m", "m/s", 1), ("km", "km/s", 1e3), ("(ft|feet)", "ft/s", 0.3048))
}
# Why a column that is named like a permeability is refused, by the dimension of its unit.
MISTAKEN_FOR_PERMEABILITY = {
    "speed": "is a hydraulic conductivity (for water at 20 °C, 1 m/d is about 1200 mD)",
    "conductance": "is a permeability times a thickness, or over a viscosity",
}


def named(name: str) -> Unit:
    """Return the unit with this `name`, such as 'psi' or 'percent', as a table's options spell it."""
    return next(unit for unit in (TIMES | VELOCITIES | UNITS).values() if unit.name == name)
