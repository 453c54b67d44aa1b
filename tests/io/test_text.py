"""Text files open with their µ and ° intact, in whichever encoding they were saved."""

import random
import subprocess
import sys

import pytest

from liets import LietsError
from liets.storage.text import decode, read_yaml

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
SHORTEST = ["", "µ", "°", "µm", "°C", "20°", "5 µm", "Å", "x: 1  # °C\n", "phi\tk_mD\n5°\t1\n"]


def laboratory_file(seed):
    """Make a small CSV or YAML text, whose only characters beyond ASCII are in one word."""
    rng = random.Random(seed)
    word = rng.choice(["µm", "µD", "µ", "°", "°C", "m²", "Porosität", "µm °C"])
    count = rng.choice([0, 1, 2, 5, 40])
    separator = rng.choice(",;\t")
    rows = [f"{rng.uniform(0, 99):.{rng.randrange(4)}f}{separator}{rng.uniform(0, 99):.2f}" for _ in range(count)]
    keys = [f"key{index}: {rng.random():.3f}" for index in range(count)]
    layouts = [
        [f"{rng.choice(['r', 'Radius', 'T'])} ({word}){separator}{rng.choice(['Sw', 'Pc (psi)'])}", *rows],
        [f"phi{separator}k_mD", *rows, f"5{word}{separator}1"],
        [f"{word}{separator}Sw", *rows],
        [f"name: plug 7 {word}", *keys],
        [*keys, f"x: 1  # {word}"],
    ]
    return rng.choice(["\n", "\r\n"]).join(rng.choice(layouts) + rng.choice([[], [""]]))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_small_laboratory_files_are_decoded_exactly(encoding):
    texts = [*SHORTEST, *map(laboratory_file, range(1000))]
    assert [text for text in texts if decode(text.encode(encoding)) != text] == []


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_one_late_character_in_a_long_file(encoding):
    text = "1,2\n" * 100_000 + "µ"
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("5 € – “a”", "cp1252"), ("孔隙度,μm", "utf-8"), ("孔隙度,μm", "utf-16"), ("\ufeff孔隙度,μm", "utf-16-be")],
)
def test_characters_beyond_latin_1(text, encoding):
    assert decode(text.encode(encoding)) == text.removeprefix("\ufeff")


def test_another_code_page_keeps_its_digits():
    assert decode("Prüfung;5,5".encode("cp850")).endswith("fung;5,5")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_yaml_opens_in_each_encoding(encoding, tmp_path):
    (tmp_path / "a.yaml").write_bytes("unit: µm\nangle: 30°\n".encode(encoding))
    assert read_yaml(tmp_path / "a.yaml") == {"unit": "µm", "angle": "30°"}


def test_a_binary_file_is_refused_as_yaml(tmp_path):
    (tmp_path / "a.yaml").write_bytes(bytes(range(256)))
    with pytest.raises(LietsError, match=r"a\.yaml"):
        read_yaml(tmp_path / "a.yaml")


def test_importing_the_decoder_loads_no_library():
    code = "import sys, liets.storage.text; print({'yaml', 'charset_normalizer', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
