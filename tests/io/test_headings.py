"""A reader accounts for every column and every word. What it cannot place, it names."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import liets
from liets.laboratory.options import Table
from liets.laboratory.plugs import read_plugs

MOBILE = np.linspace(0, 1, 6)
SW, KRW, KRO = 0.2 + 0.55 * MOBILE, 0.4 * MOBILE**3, 0.9 * (1 - MOBILE) ** 2
PSI = np.geomspace(2, 20000, 21)
PA, HG = 6894.757 * PSI, (1 - np.minimum(1, (8 / PSI) ** 0.6)) / (1 - 4e-4**0.6)
MD = np.array([14, 75, 260, 910])


def rows(*columns, between=","):
    return "".join(between.join(f"{cell:.6g}" for cell in row) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def file(tmp_path):
    def write(*parts):
        (tmp_path / "t.csv").write_text("\n".join(parts), encoding="utf-8")
        return tmp_path / "t.csv"

    return write


def assert_is_the_flood(curves, saturation=SW):
    assert [curve.fluid for curve in curves] == ["wetting", "nonwetting"]
    for curve, k in zip(curves, (KRW, KRO), strict=True):
        assert curve.wetting_saturation == pytest.approx(saturation, abs=1e-5)
        assert curve.relative_permeability == pytest.approx(k, abs=1e-5)


BESIDE_A_FLOOD = {
    **dict.fromkeys(["Sw*", "Swn", "SwD", "Swe", "Sw norm", "Normalised Sw", "Sw_eff", "Effective saturation"], MOBILE),
    **dict.fromkeys(["PV injected", "PVI", "Injected volume (PV)", "Oil produced (PV)", "fw", "Time (s)"], MOBILE**2),
    **dict.fromkeys(["krw_err", "kro error", "Krw ±", "σ(krw)", "krw SD", "dkrw", "Δkrw", "Sw_std"], KRW / 20),
    **dict.fromkeys(["krw Corey", "krw (LET)", "krw_fit", "Fitted krw", "krw sim", "kro*", "krw_min"], KRW / 2),
    **dict.fromkeys(["krw/kro", "kro / krw", "kr ratio", "log krw", "kw (mD)", "k water (mD)", "krw·μo"], 9 * KRW),
    "So": 1 - SW,
    "Sw (%)": 100 * SW,
}


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("extra", BESIDE_A_FLOOD)
def test_a_column_beside_a_flood_is_passed_over_by_name(extra, place, file):
    names, columns = ["Sw", "krw", "kro"], [SW, KRW, KRO]
    names.insert(place, extra)
    columns.insert(place, BESIDE_A_FLOOD[extra])
    found = liets.load_relperm(file(",".join(names), rows(*columns)))
    assert_is_the_flood(found.curves)
    assert not found.warnings and all(f"'{name}'" in found.steps[-1] for name in names)


@pytest.mark.parametrize(
    "header", ["Sw,krw,krH2", "Sw,k_rw,k_ro", "Sw,KrW,KrCO2", "S_brine,kr_brine,kr_CH4", "Sw,krw,krnw"]
)
def test_fluids_as_subscripts(header, file):
    assert_is_the_flood(liets.load_relperm(file(header, rows(SW, KRW, KRO))).curves)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Sw,krw,kro,krw Hagoort", (SW, KRW, KRO, KRW / 2)),
        ("Sw,krw,kro,krw", (SW, KRW, KRO, KRW / 2)),
        ("Sw inlet,Sw outlet,krw,kro", (SW, SW + 0.1, KRW, KRO)),
        ("Sw,krw,kro,Sw scan", (SW, KRW, KRO, SW + 0.1)),
    ],
)
def test_two_columns_for_one_role_stop_it(header, columns, file):
    with pytest.raises(liets.LietsError, match=r"could each be the .* `columns`"):
        liets.load_relperm(file(header, rows(*columns)))


def test_a_named_column_is_taken_to_the_letter(file):
    path = file("Sw*,Sw,krw,kro", rows(MOBILE, SW, KRW, KRO))
    assert_is_the_flood(liets.load_relperm(path, columns={"saturation": "Sw*"}).curves, MOBILE)
    assert_is_the_flood(liets.load_relperm(path, columns={"saturation": 2}).curves)


@pytest.mark.parametrize(("header", "said"), [("Sw*,krw,kro", "is normalised"), ("Sw,krw Hagoort,kro", "'hagoort'")])
def test_a_column_that_is_used_in_doubt_is_warned_of(header, said, file):
    with pytest.warns(liets.LietsWarning) as caught:
        found = liets.load_relperm(file(header, rows(SW, KRW, KRO)))
    assert said in found.warnings[0]
    assert caught[0].message.code == "doubtful_table"


@pytest.mark.parametrize(
    ("title", "given", "process", "conflict"),
    [
        ("Relative permeability after primary drainage to Swi", None, None, False),
        ("Waterflood following oil drainage", None, "imbibition", False),
        ("Relative permeability after primary drainage to Swi", "imbibition", "imbibition", False),
        ("Drainage", "imbibition", "imbibition", True),
    ],
)
def test_the_option_wins_over_a_title(title, given, process, conflict, file):
    found = liets.load_relperm(file(title, "Sw,krw,kro", rows(SW, KRW, KRO)), laboratory_process=given)
    assert ({curve.process for curve in found.curves}, bool(found.warnings)) == ({process}, conflict)


@pytest.mark.parametrize("between", ["", "\n", "Sample: B\n"])
def test_floods_that_follow_one_another_are_told_apart(between, file):
    curves = liets.load_relperm(file("Sw,krw,kro", rows(SW, KRW, KRO) + between + rows(SW + 0.1, KRW, KRO))).curves
    first, second = dict.fromkeys(curve.plug for curve in curves)
    assert_is_the_flood([curve for curve in curves if curve.plug == first])
    assert_is_the_flood([curve for curve in curves if curve.plug == second], SW + 0.1)


def region(saturation=SW):
    return rows(saturation, KRW, KRO, 0 * SW, between="  ")


@pytest.mark.parametrize("columns", [{}, {"saturation": 1, "k_wetting": 2, "k_nonwetting": 3}])
@pytest.mark.parametrize(
    "deck",
    [
        f"SWOF\n{region()}/",
        f"SWOF\n-- Sw  Krw  Kro  Pc\n{region()}/",
        f"PROPS\nDENSITY\n 800 1000 1 /\nswof -- oil/water\n{region().rstrip()} / the end\nROCK\n 200 1e-5 /",
        f"SWOF\n{' '.join(region().split())}/",
        "SWOF\n" + region().replace("  0\n", "  1*\n") + "/",
        "SWOF\n" + region().replace("0  0\n", "2*0\n").replace("0.9", "9.0D-1") + "/",
    ],
)
def test_a_decks_keyword_fixes_its_columns(deck, columns, file):
    found = liets.load_relperm(file(deck), columns=columns)
    assert_is_the_flood(found.curves)
    assert not found.warnings


def test_each_region_and_keyword_has_its_own_curves(file):
    gas = rows(0.6 * MOBILE, 0.8 * MOBILE**2, KRO, 0 * SW, between=" ")
    curves = liets.load_relperm(file(f"SWOF\n{region()}/\n{region(SW + 0.1)}/\nSGOF\n{gas}/")).curves
    assert [curve.plug for curve in curves[::2]] == ["SWOF, 1", "SWOF, 2", "SGOF"]
    assert_is_the_flood(curves[:2])
    assert_is_the_flood(curves[2:4], SW + 0.1)
    assert [curve.fluid for curve in curves[4:]] == ["nonwetting", "wetting"]
    assert curves[4].wetting_saturation == pytest.approx(1 - 0.6 * MOBILE)


def test_a_deck_that_is_cut_short_is_refused(file):
    with pytest.raises(liets.LietsError, match="Each row needs 4"):
        liets.load_relperm(file(f"SWOF\n{region()} 0.9 0.5\n/"))


def assert_is_the_mercury(found):
    (curve,) = found.curves
    assert curve.fluids == "mercury-air" and not found.warnings
    assert curve.pressure_Pa == pytest.approx(PA, rel=1e-4)
    assert curve.wetting_saturation == pytest.approx(1 - HG, abs=1e-5)


PASCALS_IN = {
    **dict.fromkeys(["10^5 Pa", "10⁵ Pa", "1e5 Pa", "1E+05 Pa", "×10^5 Pa", "10**5 N/m2", "100 kPa", "0.1 MPa"], 1e5),
    **dict.fromkeys(["x1000 psi", "1000 psi", "1,000 psia", "10^3 psi", "kpsi", "ksi", "thousand psi"], 6894757),
    **dict.fromkeys(["kg/cm2", "kgf/cm²", "kg/cm^2"], 98066.5),
    "dyn/cm2": 0.1,
    "mmHg": 133.3224,
    "cm H2O": 98.0665,
    "hPa": 100,
}


@pytest.mark.parametrize("form", ['"Pc ({})",SHg', '"Pc [{}]",SHg', 'Pc,SHg\n"{}",fraction'])
@pytest.mark.parametrize("unit", PASCALS_IN)
def test_a_unit_keeps_its_factor(unit, form, file):
    assert_is_the_mercury(liets.load_capillary(file(form.format(unit), rows(PA / PASCALS_IN[unit], HG))))


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("Pc (psi x 1000)", "may apply either to the values or to the unit"),
        ("Pc x 1000 (psi)", "may apply either to the values or to the unit"),
        ("Pc x1000 psi", "meaning is in doubt"),
        ("Pc (105 Pa)", "meaning is in doubt"),
        ("Pc (deca psi)", "'deca'"),
        ("Pc (psi) (MPa)", "two units"),
        ("Pc (psi/ft)", "has no pressure"),
        ("Pc/1000 (psi)", "formula"),
        ("lg Pc (psi)", "logarithm"),
        ("Pc res (psi)", "does not name both fluids"),
    ],
)
def test_a_pressure_in_doubt_stops_it(heading, message, file):
    with pytest.raises(liets.LietsError, match=message):
        liets.load_capillary(file(f"{heading},SHg", rows(PSI, HG)))


@pytest.mark.parametrize(
    "heading", ["Intruded porosity (%)", "Hg-filled porosity (p.u.)", "Hg volume (% bulk)", "Cum. intrusion (mm³/g)"]
)
def test_mercury_as_a_share_of_the_sample(heading, file):
    assert_is_the_mercury(liets.load_capillary(file(f"Pressure (psi),{heading}", rows(PSI, 20 * HG))))


def test_a_share_of_what_is_not_said_stops_it(file):
    with pytest.raises(liets.LietsError, match="of the pores, or of the whole sample"):
        liets.load_capillary(file("Pressure (psi),Intruded volume (%)", rows(PSI, 20 * HG)))


@pytest.mark.parametrize("fluids", [None, "mercury-air"])
@pytest.mark.parametrize(
    "header",
    [
        "Pc lab (psi),SHg,Pc res (psi),Pc at reservoir conditions (psi)",
        "Injection Pressure (psia),Mercury Saturation,Gas-Water Pc (psia),Oil-Water Pc (psia)",
        "Hg pressure (psi),Sw,Pc air/brine (psi),Pcow (psi)",
    ],
)
def test_converted_pressures_are_no_curves(header, fluids, file):
    path = file(header, rows(PSI, 1 - HG if ",Sw," in header else HG, PSI / 5, PSI / 14))
    assert_is_the_mercury(liets.load_capillary(path, laboratory_fluids=fluids))


def test_a_multiple_of_the_pressure_that_says_nothing_stops_it(file):
    with pytest.raises(liets.LietsError, match="could each be the pressure"):
        liets.load_capillary(file("Pc (psi),Pc downhole (psi),SHg", rows(PSI, PSI / 14, HG)))


def plugs(path):
    return read_plugs(Table(path=str(path)))


@pytest.mark.parametrize(
    ("unit", "in_mD"),
    [
        *((unit, 1.01325) for unit in ("10-3 um2", "10^-3 µm²", "×10⁻³ μm2", "1e-15 m2", "10^-11 cm2")),
        *((unit, 1e-3) for unit in ("uD", "µD", "microdarcy")),
        ("nD", 1e-6),
        ("um2", 1013.25),
    ],
)
def test_units_of_permeability(unit, in_mD, file):
    found = plugs(file(f"Porosity (%),Permeability ({unit})", rows([12, 15, 18, 21], MD)))
    assert found.values[:, 1] == pytest.approx(in_mD * MD, rel=1e-5) and not found.warnings


@pytest.mark.parametrize("heading", ["lg K (mD)", "lgK (mD)", "Log10(k) mD", "logk_mD", "ln k (mD)", "K (log mD)"])
def test_a_logarithm_is_no_permeability(heading, file):
    with pytest.raises(liets.LietsError, match="is a logarithm"):
        plugs(file(f"Porosity (%),{heading}", rows([12, 15, 18, 21], np.log10(MD))))


@pytest.mark.parametrize(
    "header",
    [
        "Helium porosity (%),Klinkenberg permeability (mD)",
        "Porosity at 800 psi NCS (% BV),Kair @ 800 psi (mD)",
        "Boyle's law porosity [%],Horizontal air perm.* [md]",
        "Porosity / %,k / mD",
        "Ambient core porosity (pu),Permeability to brine at 20 °C (millidarcies)",
    ],
)
def test_ordinary_plugs_need_no_option_and_get_no_warning(header, file):
    found = plugs(file(header, rows([12, 15, 18, 21], MD)))
    assert found.values == pytest.approx(np.column_stack([[0.12, 0.15, 0.18, 0.21], MD])) and not found.warnings


@given(word=st.text("qxzj", min_size=3, max_size=6), form=st.sampled_from(["{} k (mD)", "k {} (mD)", "k ({} mD)"]))
def test_a_word_that_is_not_understood_is_never_skipped(word, form, tmp_path_factory):
    path = tmp_path_factory.mktemp("t") / "t.csv"
    path.write_text(f"Porosity (%),{form.format(word)}\n12,14\n")
    try:
        said = " ".join(plugs(path).warnings)
    except liets.LietsError as error:
        said = str(error)
    assert f"'{word}'" in said


def test_a_sieves_own_weight_is_not_its_load(file):
    path = file("Opening (mm),Sieve mass (g),Sieve + soil mass (g),Mass retained (g)\n0.5,400,400,0\n0.25,380,400,20")
    path.write_text(path.read_text() + "\n0.125,350,430,80\n")
    recipe = liets.Recipe(shape=(200, 200, 200), porosity=0.3, packing=0.5, sieve=path)
    assert np.array(recipe.sieve) == pytest.approx(np.array([[125, 0], [250, 0.8], [500, 1]]))
