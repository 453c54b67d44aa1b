import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, needs_data

from liets import LietsError, LietsWarning
from liets.io.laboratory import read_table
from liets.io.tables import from_cell, write_csv

EXPECTED = np.array([[0.055, 1.5], [0.21, 2500]])
SAME = {
    "clean": b"porosity,permeability_mD\n0.055,1.5\n0.21,2500\n",
    "German Excel": "Porosität (%);Permeabilität [mD];Probe\r\n5,5;1,5;ä\r\n;;\r\n21;2.500,0;ö\r\n".encode("cp1252"),
    "UTF-16": "PHI\tK (Darcy)\n5.5%\t0.0015\n21%\t2.5\n".encode("utf-16"),
    "title": '\ufeffCore data, well 7\n\n"k, m²",Porosity\n1.48038495e-15,0.055\n2.46730825E-12,0.21\n\n'.encode(),
    "units row": b"porosity,perm\n%,mD\n5.5,1.5\n21,2500\n",
    "split unit": b"porosity,Permeability (m D)\n5.5,1.5\n21,2500\n",
    "spaces": b"phi   k (mD)\n5.5  1.5\n21   2500",
}


def read(tmp_path, data, **keys):
    (tmp_path / "t.csv").write_bytes(data)
    return read_table(tmp_path / "t.csv", ("permeability",), **keys)


@pytest.mark.parametrize("form", SAME)
def test_tables_as_people_save_them(form, tmp_path):
    assert read(tmp_path, SAME[form]) == pytest.approx(EXPECTED)


def test_totals_and_means_are_no_measurements(tmp_path):
    data = b"plug,phi,k_mD\nA,5.5,1.5\nB,21,2500\nTotal,26.5,2501.5\nGeometric mean:,10.7,61\n"
    with pytest.warns(LietsWarning, match=r"rows \[4, 5\] sum up"):
        assert read(tmp_path, data) == pytest.approx(EXPECTED)


def test_xlsx_with_a_title_and_percent_cells(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("plugs")
    for row in ["Plugs"], [], ["Porosity", "Permeability (mD)"], *EXPECTED.tolist():
        sheet.append(row)
    sheet["A4"].number_format = sheet["A5"].number_format = "0.0%"
    book.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx", ("permeability",)) == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("porosity,permeability\n0.1,5\n", "could be mD or D"),
        ("porosity,k_mD\n0.5,5\n12,6\n", "may mix fractions and percent"),
        ("porosity;k_mD\n12;1,250\n", "decimal mark or a thousands separator"),
        ("porosity,k_mD\n0,1,5,5\n", "more cells than the header"),
        ("porosity,k_mD\n0.1,<0.01\n", "row 2.* is not a number"),
        ("porosity,k_mD\n0.1,-3\n", "negative"),
        ("porosity,log k (mD)\n0.1,2\n", "must be in one of"),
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
    assert read(tmp_path, b"n,kh,kv\n0.1,2,1\n", **keys).tolist() == [[0.1, 1000]]


def test_a_row_without_a_value_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(LietsWarning, match=r"rows \[4\]"):
        assert read(tmp_path, SAME["clean"] + b"0.3,n/a\n") == pytest.approx(EXPECTED)


@needs_data
def test_the_fontainebleau_table():
    table = read_table(DATA / "fontainebleau_bourbie1985.csv", ("permeability",))
    plain = pd.read_csv(DATA / "fontainebleau_bourbie1985.csv")
    assert table == pytest.approx(np.column_stack([plain["porosity"], plain["permeability_measured"] / 9.869233e-16]))


def test_formulas_are_written_as_text(tmp_path):
    names = ["=1+1", "@a", "-b", "'c", "é,d"]
    write_csv(pd.DataFrame({"name": names, "value": -1.5}), tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv")
    assert not table["name"].str.match("[=@+-]").any()
    assert (table["name"].map(from_cell).tolist(), set(table["value"])) == (names, {-1.5})
