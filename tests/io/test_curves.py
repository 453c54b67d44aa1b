"""Measured curves, in the layouts that laboratories deliver."""

import numpy as np
import openpyxl
import pytest
from helpers import DATA, needs_data, rock

import liets

PSI = np.geomspace(2, 20000, 21)
WET = (np.minimum(1, (8 / PSI) ** 0.6) - 4e-4**0.6) / (1 - 4e-4**0.6)
HG, PA = 1 - WET, PSI * 6894.757
HEADER = "Pressure (psi),Hg saturation (fraction)"


def table(header, *columns, separator=","):
    rows = zip(*(np.broadcast_to(column, len(max(columns, key=np.size))) for column in columns), strict=True)
    lines = (separator.join(cell if isinstance(cell, str) else f"{cell:.7g}" for cell in row) for row in rows)
    return "\n".join([*filter(None, [header]), *lines, ""])


@pytest.fixture
def read(tmp_path):
    def read(text, load=liets.load_capillary, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return load(tmp_path / "t.csv", **options)

    return read


def is_right(curve, factor=1):
    return (curve.pressure_Pa, curve.wetting_saturation) == (
        pytest.approx(factor * PA, 1e-5),
        pytest.approx(WET, abs=1e-5),
    )


WITHDRAWAL = table("", PSI[-2::-3], 0.5 + HG[-2::-3] / 2)
ONE_CURVE = {
    "plain": (table(HEADER, PSI, HG), {}),
    "descending": (table("Air sat. (%),Hg pressure [MPa]", 100 * WET[::-1], PA[::-1] / 1e6), {}),
    "decimal commas": (table("SHg;Pc [kPa]", HG, PA / 1e3, separator=";").replace(".", ","), {}),
    "units below": (
        "Plug 7\nP,Hg sat.,Incremental saturation\n" + table("bar,fraction,fraction", PA / 1e5, HG, 0.1),
        {},
    ),
    "scribbles": (table("Hg pressure (psi),Wetting saturation", PSI, WET) + ",\n,\n5,10\n7,100\n", {}),
    "scribbles above its range": (table(HEADER, PSI, HG) + ",\n,\n50000,100\n", {}),
    "bulk volume": (table("Pressure (psi),Hg saturation (% of bulk volume)", PSI, 20 * HG), {}),
    "Thomeer's": (table("Hg Pc (psi),BVocc", PSI, 20 * HG), {}),
    "intruded": (table("Pressure (psia),Cumulative intrusion (mL/g)", PSI, 0.09 * HG), {}),
    "a named volume": (table("P (psi),Hg (mL/g)", PSI, 0.09 * HG), {"columns": {"saturation": "Hg (mL/g)"}}),
    "both phases": (table(f"{HEADER},Air saturation (fraction)", PSI, HG, WET), {}),
    "two units": (table(f"Pressure (MPa),{HEADER}", PA / 1e6, PSI, HG), {}),
    "no unit": (table("Pc,SHg", PSI, HG), {"pressure_unit": "psi"}),
    "withdrawal": (table(HEADER, PSI, HG) + WITHDRAWAL, {}),
    "second intrusion": (table(HEADER, PSI, HG) + WITHDRAWAL + table("", PSI[3:-1], 0.52 + HG[3:-1] / 2.2), {}),
    "labelled withdrawal": (
        table(f"{HEADER},Cycle", PSI, HG, "intrusion") + WITHDRAWAL.replace("\n", ",extrusion\n"),
        {},
    ),
    "numbered rows": (table(f"Sample,{HEADER}", np.arange(21), PSI, HG), {}),
    "Portuguese, with errors": (
        table(
            "Pressão (psi),σ pressão (psi),Saturação de Hg (%),σ saturação de Hg (%),Saturação de gás (%)",
            PSI,
            "",
            100 * HG,
            "",
            100 * WET,
        ),
        {},
    ),
    "porosimeter": (
        "Sample:,A1\nMercury surface tension:,485\nTotal intrusion volume =,0.09\n\n"
        + table(
            "Pressure (psia),Pore Diameter (nm),Cumulative Pore Volume (mL/g),Incremental Pore Volume (mL/g),"
            "dV/dlogD Pore Volume (mL/g),% of Total Intrusion Volume",
            *(PSI, 2e5 / PSI, 0.09 * HG, np.gradient(HG), np.gradient(HG), 100 * HG),
        ),
        {},
    ),
    "no headings": (
        table("", PSI[::-1], 0.1 * HG[::-1], separator="\t"),
        {
            "columns": {"pressure": 1, "saturation": 2},
            "pressure_unit": "psi",
            "saturation_unit": "volume",
            "laboratory_fluids": "mercury-air",
        },
    ),
}


@pytest.mark.parametrize("form", ONE_CURVE)
def test_one_mercury_curve_in_many_forms(form, read):
    measured = read(ONE_CURVE[form][0], **ONE_CURVE[form][1])
    (curve,) = measured.curves
    assert is_right(curve) and curve.fluids == "mercury-air"
    assert not any("taken for mercury" in text for text in measured.warnings)
    if form in ("bulk volume", "intruded"):
        assert "divided by its largest value" in measured.steps[1]


@pytest.mark.parametrize("share", [0.999, 0.4])
def test_a_dip_in_pressure_loses_no_point(read, share):
    measured = read(table(HEADER, np.insert(PSI, 12, PSI[11] * share), np.insert(HG, 12, HG[11])))
    assert (len(measured.curves[0].pressure_Pa), measured.warnings) == (22, [])


def each(make):
    return "".join(make(plug) for plug in (1, 2, 3))


MANY = {
    "a column": f"Plug,{HEADER}\n" + each(lambda n: table("", n, n * PSI, HG)),
    "merged cells": f"Sample ID,{HEADER}\n" + each(lambda n: table("", [str(n)] + [""] * 20, n * PSI, HG)),
    "wells": f"Well,Sample,Pore volume (cc),{HEADER}\n" + each(lambda n: table("", "A-1", n, 2 * n, n * PSI, HG)),
    "unnamed": f"{HEADER}\n" + each(lambda n: table("", n * PSI, HG)),
    "unnamed, with withdrawal": f"{HEADER}\n" + each(lambda n: table("", n * PSI, HG) + WITHDRAWAL),
    "blocks": each(lambda n: f"SAMPLE,{n}\nDEPTH (m),269{n}.3\n" + table(HEADER, n * PSI, HG) + ",\n"),
    "titles": each(lambda n: f"Plug: {n}\n" + table(HEADER, n * PSI, HG)),
    "side by side": table(",".join([HEADER] * 3), PSI, HG, 2 * PSI, HG, 3 * PSI, HG),
}


@pytest.mark.parametrize("form", MANY)
def test_a_curve_for_each_plug_and_a_way_to_choose(form, read):
    assert [is_right(curve, n) for n, curve in enumerate(read(MANY[form]).curves, 1)] == [True] * 3
    (curve,) = read(MANY[form], plug=2).curves
    assert is_right(curve, 2)
    with pytest.raises(liets.LietsError, match=r"no plug '9'. Its plugs are \["):
        read(MANY[form], plug=[2, 9])


def test_a_column_for_each_plug_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Hg pressure (psi)", "SHg 7A", "SHg 8B"], *np.column_stack([PSI, HG, HG**2]).tolist():
        book.active.append(row)
    book.active["C22"] = None
    book.save(tmp_path / "t.xlsx")
    measured = liets.load_capillary(tmp_path / "t.xlsx")
    assert [(curve.plug, len(curve.pressure_Pa)) for curve in measured.curves] == [("SHg 7A", 21), ("SHg 8B", 20)]
    assert is_right(measured.curves[0]) and measured.warnings == []


@pytest.mark.parametrize(
    ("header", "extra", "fluids"),
    [
        ("Oil-brine Pc (psi),Brine saturation (fraction)", [], "oil-water"),
        ("Pcow (psi),Sw", [], "oil-water"),
        ("Porous plate: air/brine\nPc (psi),Sw", [], "air-brine"),
        ("Pc (psi),Sw,System", ["gas-oil"], "air-oil"),
        ("North Sea Oil & Gas. MICP\nPc (psi),Sw,Air permeability (mD)", [5], "mercury-air"),
        ("CO2 pressure (psi),Water saturation", [], "co2-brine"),
    ],
)
def test_a_table_keeps_its_own_fluids(read, header, extra, fluids):
    (curve,) = read(table(header, PSI, WET, *extra)).curves
    assert is_right(curve) and curve.fluids == fluids


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Pc (psi),Brine saturation", PSI, WET), "does not name both fluids"),
        (table("Speed (RPM),Pc (psi),Sw (%PV)", PSI, PSI, 100 * WET), "does not name both fluids"),
        (table("Air-brine Pc (psi),Hg saturation", PSI, HG), "does not name both fluids"),
        (table("Air-brine Pc (psi),Produced volume (mL)", PSI, HG), "only a rising volume of intruded mercury"),
        (table(HEADER, PSI, np.where(np.arange(21) % 2, HG, HG / 3)), "reverses the saturation's trend"),
        (table(HEADER, PSI, 90 * HG), "is not a saturation"),
        (table("log Pc (psi),SHg", np.log(PSI), HG), "logarithm"),
        (table("Pressure (psi),Incremental intrusion (mL/g)", PSI, np.gradient(HG)), "has no saturation"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(liets.LietsError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "flags", "scale"),
    [
        ("Oil-brine Pc (psi),Sw", "--fluids oil-water", 1),
        ("Hg pressure (psi),Sw", "--contact-angle-deg 130", 1),
        ("Hg pressure (psi),Sw", "--fluids oil-water", 30 / 485 / 0.766044),
        ("Pc (psi),Sw", "--fluids oil-water --laboratory-fluids air-brine", 30 / 72),
        (
            "Pcow (psi),Sw",
            "--fluids oil-water --laboratory-tension-mN-per-m 48 --laboratory-contact-angle-deg 60",
            1.25,
        ),
        ("a,b", "--columns pressure=a saturation=b --pressure-unit psi --saturation-unit fraction --label x", 1),
    ],
)
def test_the_command_scales_only_between_unlike_fluids(cli, tmp_path, header, flags, scale):
    rock().save(tmp_path / "a.tif")
    (tmp_path / "t.csv").write_text(table(header, PSI, WET))
    found = cli("capillary a.tif --permeability-mD 1 --laboratory t.csv --json", flags)["laboratory"]
    assert (found["pressure_Pa"], found["measured_pressure_Pa"]) == (pytest.approx(scale * PA, 1e-5), pytest.approx(PA))
    assert f"The table's fluids are {found['fluids']}" in cli.err or "taken for mercury" in found["warnings"][0]


SW, KRW, KRO = np.array([[0.2, 0.4, 0.6, 0.7], [0, 0.05, 0.2, 0.3], [0.8, 0.4, 0.1, 0]])
RELPERM = {
    "plain": (table("Sw,krw,kro", SW, KRW, KRO), {}),
    "percent": (table("Export\nSw (%),Krw (%),Krow (%),Pcow (psi)", 100 * SW, 100 * KRW, 100 * KRO, 1), {}),
    "gas": (table("Sg,krw,krg", 1 - SW, KRW, KRO), {}),
    "gas and oil": (table("Gas saturation,kro,krg", 1 - SW, KRW, KRO), {}),
    "words": (
        table("Oil saturation,Relative permeability to water,Relative permeability to oil", 1 - SW, KRW, KRO),
        {},
    ),
    "side by side": (table("Sw,krw,So,kro", SW, KRW, 1 - SW, KRO), {}),
    "long": (table("Phase,saturation,kr", "brine", SW, KRW) + table("", "CO2", 1 - SW, KRO), {}),
    "named": (table("a,b,c", SW, KRW, KRO), {"columns": {"saturation": "a", "k_wetting": "b", "k_nonwetting": "c"}}),
}


@pytest.mark.parametrize("form", RELPERM)
def test_relative_permeabilities_in_many_forms(form, read):
    curves = read(RELPERM[form][0], liets.load_relperm, laboratory_process="imbibition", **RELPERM[form][1]).curves
    assert [(curve.fluid, curve.process) for curve in curves] == [
        ("wetting", "imbibition"),
        ("nonwetting", "imbibition"),
    ]
    for curve, k in zip(curves, (KRW, KRO), strict=True):
        assert (curve.wetting_saturation, curve.relative_permeability) == (pytest.approx(SW), pytest.approx(k))


def test_a_saturation_that_falls_and_rises_is_of_both_processes(read):
    curves = read(table("Sw,krw", SW[::-1], KRW[::-1]) + table("", SW, KRW / 2), liets.load_relperm).curves
    assert [(c.process, c.relative_permeability.max()) for c in curves] == [("drainage", 0.3), ("imbibition", 0.15)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Sw,kro,krw", SW, KRW, KRO), "not what its heading says"),
        (table("Sw,kr", SW, KRW), "does not say which fluid"),
        (table("Sw,krw", SW, 100 * KRW), "put % in the heading"),
        (table("Sw,k water (mD)", SW, KRW), "has a unit"),
    ],
)
def test_doubtful_relative_permeabilities_are_refused(read, text, message):
    with pytest.raises(liets.LietsError, match=message):
        read(text, liets.load_relperm)


@needs_data
def test_real_tables():
    (mercury,) = liets.load_capillary(DATA / "bentheimer_mercury.csv").curves
    assert len(mercury.pressure_Pa) == 95
    assert np.interp(-0.5, -mercury.wetting_saturation, mercury.pressure_Pa) == pytest.approx(45e3, rel=0.02)
    water, drainage, imbibition = liets.load_relperm(DATA / "berea_relperm_oak1990.csv").curves
    assert (water.fluid, drainage.process, imbibition.process) == ("wetting", "drainage", "imbibition")
    assert imbibition.wetting_saturation[imbibition.relative_permeability == 0].min() == pytest.approx(0.6)
