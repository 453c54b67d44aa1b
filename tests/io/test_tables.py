import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, needs_data

from liets import LietsError
from liets.laboratory.options import Table
from liets.laboratory.plugs import read_plugs
from liets.storage.tables import from_cell, write_csv

EXPECTED = np.array([[0.055, 1.5], [0.21, 2500]])
SAME = {
    "clean": b"porosity,permeability_mD\n0.055,1.5\n0.21,2500\n",
    "German Excel": "Porosität (%);Permeabilität [mD];Probe\r\n5,5;1,5;ä\r\n;;\r\n21;2.500,0;ö\r\n".encode("cp1252"),
    "UTF-16": "PHI\tK (Darcy)\n5.5%\t0.0015\n21%\t2.5\n".encode("utf-16"),
    "title": '\ufeffCore data, well 7\n\n"k, m²",Porosity\n1.48038495e-15,0.055\n2.46730825E-12,0.21\n\n'.encode(),
    "units row": b"porosity,perm\n%,mD\n5.5,1.5\n21,2500\n",
    "split unit": b"porosity,Permeability (m D)\n5.5,1.5\n21,2500\n",
    "two wells": b"Well A\nphi,k_mD\n5.5,1.5\n\nWell B\nphi,k_mD\n21,2500\n",
    "two wells, unlike": b"phi (%),k_mD\n5.5,1.5\nk (D),Porosity (frac)\n2.5,0.21\n",
    "grain size": b"Grain size (phi),Por (%),k_mD\n2.5,5.5,1.5\n2,21,2500\n",
    "potassium": b"phi,K,Kair\n%,ppm,mD\n5.5,14,1.5\n21,14,2500\n",
    "formulas": b"phi,k_mD,sqrt(k/phi),kv/kh,log k,phi*h\n5.5,1.5,1,1,1,1\n21,2500,1,1,1,1\n",
    "words": b"Porosity type,Porosity,Perm at 800 psi (mD),Perm method\nvuggy,5.5,1.5,air\nmoldic,21,2500,air\n",
    "mnemonics": b"DEPTH,CPOR,CKHL\nm,%,mD\n3000,5.5,1.5\n3001,21,2500\n",
    "log mnemonics": b"PHIE,KAIR (mD)\n0.055,1.5\n0.21,2500\n",
    "plugs named #1": b"plug,phi,k_mD\n#1,5.5,1.5\n#2,21,2500\n",
    "plugs named P10": b"plug,phi,k_mD\nP9,5.5,1.5\nP10,21,2500\n",
    "long preamble": b"a remark\n" * 150 + b"phi,k_mD\n5.5,1.5\n21,2500\n",
    "spaces": b"phi   k (mD)\n5.5  1.5\n21   2500",
}


def read_table(path, permeabilities, **keys):
    return read_plugs(Table(path=str(path), **keys), permeabilities)


def read(tmp_path, data, **keys):
    (tmp_path / "t.csv").write_bytes(data)
    return read_table(tmp_path / "t.csv", ("permeability",), **keys)


@pytest.mark.parametrize("form", SAME)
def test_tables_as_people_save_them(form, tmp_path):
    table = read(tmp_path, SAME[form])
    assert (table.values, table.warnings) == (pytest.approx(EXPECTED), [])


def test_totals_and_means_are_no_measurements(tmp_path):
    data = b"plug,phi,k_mD\nA,5.5,1.5\nB,21,2500\nTotal,26.5,2501.5\nGeometric mean:,10.7,61\n"
    table = read(tmp_path, data + b"Well A average,1,1\n")
    assert table.values == pytest.approx(EXPECTED)
    assert table.warnings == [f"Row {line} sums up other rows, and is left out." for line in (4, 5, 6)]


def test_xlsx_with_a_title_and_percent_cells(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("plugs")
    for row in ["Plugs"], [], ["Porosity", "Permeability (mD)"], *EXPECTED.tolist():
        sheet.append(row)
    sheet["A4"].number_format = sheet["A5"].number_format = "0.0%"
    book.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx", ("permeability",)).values == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("porosity,permeability\n0.1,5\n", "could be mD or D"),
        ("porosity,k_mD\n0.5,5\n12,6\n", "may mix fractions and percent"),
        ("porosity;k_mD\n12;1,250\n", "decimal mark or a thousands separator"),
        ("porosity,k_mD\n0,1,5,5\n", "more cells than the header"),
        ("porosity,k_mD\n0.1,4O\n", "row 2.* is not a number"),
        ("porosity,k_mD\n0.1,<0.01\n", "no row with a value"),
        *((f"porosity,K ({unit})\n0.1,2\n", "hydraulic conductivity") for unit in ("m/d", "ft/d", "cm/s", "m s-1")),
        ("porosity,K\n-,m/day\n0.1,2\n", "hydraulic conductivity"),
        ("porosity,kh (mD.ft)\n0.1,2\n", "times a thickness"),
        ("porosity,k (mD/cP)\n0.1,2\n", "over a viscosity"),
        ("Grain size (phi),k (mD)\n2.5,48\n", "has no porosity"),
        ("Porosity (%),K (%)\n12,1.2\n", "has no permeability"),
        ("Porosity (%),K (GPa)\n12,31\n", "has no permeability"),
        ("phi,k_mD\n0.1,5\nKw,n\n7,0.2\n", "row 3, looks like a new header"),
        ("phi,k_mD\n0.1,5\nphi,K (m/d)\n0.2,7\n", "row 3, looks like a new header"),
        ("porosity,k_mD\n0.1,-3\n", "negative"),
        ("porosity,log k (mD)\n0.1,2\n", "is a logarithm"),
        ("porosity,kh (mD),kv (mD)\n0.1,2,1\n", "could each be the permeability"),
        ("a,b\n1,2\n", "no header row"),
        ("", "no header row"),
    ],
)
def test_ambiguity_is_refused(text, message, tmp_path):
    with pytest.raises(LietsError, match=message):
        read(tmp_path, text.encode())


def test_settings_settle_ambiguity(tmp_path):
    keys = {"columns": {"porosity": "n", "permeability": "kv"}, "permeability_unit": "D"}
    assert read(tmp_path, b"n,kh,kv\n0.1,2,1\n", **keys).values.tolist() == [[0.1, 1000]]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("0.3,n/a", "lacks a value"),
        ("-999.25,-999.25", "has the null value -999.25"),
        ("0.3,-9999", "has the null value -9999"),
        ("0.03,<0.01", "has only the bound <0.01"),
        ("0.3,broken", "has 'broken' for a value"),
        ("0.3,#DIV/0!", "has '#DIV/0!' for a value"),
        ("# 0.3,7", "is commented out"),
        ("porosity by helium,permeability to air", "holds no measurement"),
    ],
)
def test_each_row_that_is_left_out_is_named(row, reason, tmp_path):
    table = read(tmp_path, SAME["clean"] + row.encode())
    assert (table.values, table.warnings) == (pytest.approx(EXPECTED), [f"Row 4 {reason}, and is left out."])
    assert table.steps[-1] == "Rows kept: 2. Left out: 1."


def test_it_says_which_columns_and_units_it_read(tmp_path):
    assert read(tmp_path, SAME["potassium"]).steps[0] == (
        "Under the header in row 1: porosity from 'phi (%)' (percent), permeability from 'Kair (mD)' (mD). "
        "Passed over 'K (ppm)' (has a unit, ppm, of another quantity)."
    )


def test_fractions_under_a_percent_heading_are_doubted(tmp_path):
    assert "no value exceeds 1" in read(tmp_path, b"Porosity (%),k_mD\n0.12,5\n0.2,50\n").warnings[0]


def test_one_sheet_of_several(tmp_path):
    book = openpyxl.Workbook()
    for name, factor in ("Ambient", 1), ("Overburden", 0.5):
        sheet = book.create_sheet(name)
        for row in ["Porosity", "k (mD)"], *(EXPECTED * [1, factor]).tolist():
            sheet.append(row)
    book.save(path := tmp_path / "t.xlsx")
    with pytest.raises(LietsError, match=r"sheets \['Ambient', 'Overburden'\]. Choose one with `sheet`"):
        read_table(path, ("permeability",))
    with pytest.raises(LietsError, match="has no sheet 'Wet'"):
        read_table(path, ("permeability",), sheet="Wet")
    table = read_table(path, ("permeability",), sheet="Overburden")
    assert table.values == pytest.approx(EXPECTED * [1, 0.5])
    assert table.steps[0] == "Read the sheet 'Overburden', not 'Sheet', 'Ambient'."


@needs_data
def test_the_fontainebleau_table():
    table = read_table(DATA / "fontainebleau_bourbie1985.csv", ("permeability",)).values
    plain = pd.read_csv(DATA / "fontainebleau_bourbie1985.csv")
    assert table == pytest.approx(np.column_stack([plain["porosity"], plain["permeability_measured"] / 9.869233e-16]))


def test_formulas_are_written_as_text(tmp_path):
    names = ["=1+1", "@a", "-b", "'c", "é,d"]
    write_csv(pd.DataFrame({"name": names, "value": -1.5}), tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv")
    assert not table["name"].str.match("[=@+-]").any()
    assert (table["name"].map(from_cell).tolist(), set(table["value"])) == (names, {-1.5})
