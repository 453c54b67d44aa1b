"""Redraw the pictures of docs/gallery.md, by running the commands on that page."""

import contextlib
import re
import shlex
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import liets
from liets.cli.main import main as run_liets
from liets.report.figures.rock import show_slice

DOCS = Path(__file__).resolve().parents[1] / "docs"


def main() -> None:
    for command in re.findall(r"`liets (generate [^`]+)`", (DOCS / "gallery.md").read_text(encoding="utf-8")):
        words = shlex.split(command)
        name = Path(words[words.index("-o") + 1])
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            if run_liets(words):
                raise SystemExit(f"Failed: liets {command}")
            rock = liets.load(name)
        figure = Figure(figsize=(2.4, 2.4))
        upright = rock.voxels[0] if len(rock.voxels) == 1 else rock.voxels[:, rock.shape[1] // 2]
        show_slice(figure.add_axes((0, 0, 1, 1)), upright, rock.voxel_size_um)
        figure.savefig(DOCS / "images" / f"gallery_{name.stem}.png", dpi=100)


if __name__ == "__main__":
    main()
