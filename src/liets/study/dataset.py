"""A study's grown rocks in one HDF5 file: the voxels, beside their recipes, results and warnings."""

import json
import math
import warnings
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from liets.errors import LietsWarning
from liets.generation.grow import generate
from liets.images.scans.loading import load
from liets.images.volume import Volume
from liets.properties.permeability.measure import permeability
from liets.storage.files import PathLike, atomic, format_header
from liets.storage.results import read_facts
from liets.study.measurements import DECLARED
from liets.study.plan import Plan
from liets.study.samples import Sample
from liets.study.source_hash import version_of
from liets.study.tables import SEPARATOR, read_table
from liets.study.varied import RELPERM
from liets.warning_codes import CODES, code_of

VERSION = 1
BEYOND = 255  # where a rock is smaller than the largest
MOST_CHUNK_BYTES = 2**28  # HDF5 allows no chunk of 4 GB
SMALLEST_CHUNK_EDGE = 32
TEXT = h5py.string_dtype()


def write_dataset(plan: Plan, path: PathLike, fields: bool = False, threads: int | None = None) -> None:
    """Write the data set. Every array has a row for each rock, in the order of samples.csv."""
    rocks = [sample for sample in plan.samples.values() if sample.recipe and not sample.relperm_changes]
    recipes = [recipe for rock in rocks if (recipe := plan.recipe_of(rock))]
    every = read_table(plan, "samples").set_index("sample")
    samples = every.loc[[rock.id for rock in rocks]]
    flows = read_table(plan, "permeability")
    flows = flows[flows["sample"].isin(samples.index)]
    keys = pd.DataFrame([_flat(recipe.model_dump(mode="json")) for recipe in recipes])
    with atomic(path) as partial, h5py.File(partial, "w") as file:
        file.attrs.update(format_header("dataset", VERSION) | {"title": plan.study.title} | _provenance(plan))
        _write_images(file, plan, rocks, np.array([recipe.array_shape for recipe in recipes]), fields, threads)
        file.create_dataset("sample", data=list(samples.index), dtype=TEXT)
        file.create_dataset("seed", data=[rock.seed for rock in rocks], dtype=np.int64)
        file.create_dataset("recipe", data=[recipe.model_dump_json() for recipe in recipes], dtype=TEXT)
        file["split_group"] = split_groups(rocks)
        _write_warnings(file, _warnings(plan, rocks, every, flows))
        _write_numbers(file.create_group("recipes"), keys)
        results = file.create_group("results")
        _write_numbers(results, samples.drop(columns=["seed", "divisions"], errors="ignore"))
        for (method, axis), found in flows.groupby(["method", "axis"], sort=False):
            columns = found.set_index("sample").convert_dtypes().select_dtypes(["number", "boolean"]).astype(float)
            _write_numbers(results.create_group(f"{method}_{axis}"), columns.reindex(samples.index))
        _write_curves(file.create_group("curves"), plan, rocks)


def _provenance(plan: Plan) -> dict[str, str]:
    """Return our version, and the settings of every solver as JSON."""
    sections = {"segmentation", *(each.section or name for name, each in DECLARED.items())}
    settings = plan.study.model_dump(mode="json", include=sections)
    return {"liets_version": version_of("liets"), "settings": json.dumps(settings)}


def split_groups(rocks: list[Sample]) -> np.ndarray:
    """Number the rocks so that any two of one draw, or of one random seed, have the same number."""
    kin = [(("seed", rock.seed), ("draw", rock.first_sweep, rock.draw) if rock.draw else rock.id) for rock in rocks]
    nodes = {name: number for number, name in enumerate(dict.fromkeys(name for pair in kin for name in pair))}
    links = np.array([[nodes[name] for name in pair] for pair in kin]).T
    graph = coo_array((np.ones(len(rocks)), tuple(links)), (len(nodes), len(nodes)))
    return np.asarray(connected_components(graph, directed=False)[1][links[0]], np.int64)


def _flat(keys: Any, prefix: str = "") -> dict[str, Any]:
    """Flatten the keys, with the names that `draw` takes, such as extra_phases.0.fraction."""
    if not isinstance(keys, dict | list):
        return {prefix[:-1]: keys}
    items = keys.items() if isinstance(keys, dict) else enumerate(keys)
    return {name: value for key, inner in items for name, value in _flat(inner, f"{prefix}{key}.").items()}


def _write_numbers(group: h5py.Group, table: pd.DataFrame) -> None:
    for name, column in table.select_dtypes("number").dropna(axis=1, how="all").items():
        group[str(name)] = column.to_numpy(float)


def _warnings(plan: Plan, rocks: list[Sample], samples: pd.DataFrame, flows: pd.DataFrame) -> list[list[str]]:
    """List each rock's own, with those of its flows and floods."""
    texts: dict[str, list[str]] = {rock.id: [] for rock in rocks}
    for name, cell in *samples["warnings"].items(), *zip(flows["sample"], flows["warnings"], strict=True):
        sample = plan.samples[str(name)]
        texts.get((sample.flood_of or sample).id, []).extend(cell.split(SEPARATOR) if pd.notna(cell) and cell else [])
    return [list(dict.fromkeys(own)) for own in texts.values()]


def _write_warnings(file: h5py.File, texts: list[list[str]]) -> None:
    codes = [set(map(code_of, own)) for own in texts]
    file.create_dataset("warnings", data=[SEPARATOR.join(own) for own in texts], dtype=TEXT)
    for code in CODES:
        file[f"flags/{code}"] = np.array([code in own for own in codes])


def _write_curves(group: h5py.Group, plan: Plan, rocks: list[Sample]) -> None:
    """Write each curve's columns as (rock, point). A column of words, such as the process, names a group instead."""
    row_of = {rock.id: row for row, rock in enumerate(rocks)}
    floods = {key: each for key, each in plan.samples.items() if each.flood_of and each.flood_of.id in row_of}
    row_of |= {key: row_of[each.flood_of.id] for key, each in floods.items() if each.flood_of}
    flood_names = {key: _flood_name(each) for key, each in floods.items()}
    for name in (name for measurement in DECLARED.values() for name in measurement.curves):
        table = read_table(plan, name)
        table = table[table["sample"].isin(row_of)]
        words = [table[column] for column in table.select_dtypes(exclude=["number", "bool"]) if column != "sample"]
        for parts, curve in table.groupby([table["sample"].map(flood_names).fillna(""), *words], sort=False):
            rows, points = curve["sample"].map(row_of), curve.groupby("sample").cumcount()
            for column, values in curve.select_dtypes(["number", "bool"]).dropna(axis=1, how="all").items():
                padded = np.full((len(rocks), points.max() + 1), np.nan, np.float32)
                padded[rows, points] = values
                group.create_dataset(
                    "/".join([name, *filter(None, parts), str(column)]), data=padded, compression="gzip"
                )


def _flood_name(flood: Sample) -> str:
    return ",".join(f"{key.removeprefix(RELPERM)}={value}" for key, value in flood.relperm_changes.items())


def _write_images(
    file: h5py.File, plan: Plan, rocks: list[Sample], shapes: np.ndarray, fields: bool, threads: int | None
) -> None:
    skipped = int(shapes[:, 0].max() == 1)  # 2D rocks have no z
    file["shape"] = shapes[:, skipped:]

    def store(name: str, row: int, image: np.ndarray, beyond: float, scale: int = 1) -> None:
        own = image[0 if skipped else ...]
        if name not in file:
            largest, smallest = (scale * ends[skipped:] for ends in (shapes.max(axis=0), shapes.min(axis=0)))
            box, vector = largest.tolist(), own.shape[len(largest) :]
            chunks = (1, *_chunk(smallest, largest, own.itemsize * math.prod(vector)), *vector)
            shape = (len(rocks), *box, *vector)
            file.create_dataset(name, shape, own.dtype, chunks=chunks, compression="gzip", fillvalue=beyond)
        file[name][(row, *map(slice, own.shape))] = own

    with warnings.catch_warnings(action="ignore", category=LietsWarning):  # they are in the tables
        for row, rock in enumerate(rocks):
            volume = _volume(plan, rock)
            store("voxels", row, volume.voxels, BEYOND)
            for axis in _stokes_axes(rock, volume) if fields else ():
                settings = dict(plan.study.flow)
                flow = permeability(
                    volume, axis, fields=True, materials=rock.materials or None, threads=threads, **settings
                )
                for name in "velocity_m_per_s", "pressure_Pa":
                    store(f"fields/stokes_{axis}/{name}", row, getattr(flow, name), np.nan, plan.study.flow.refine)


def _chunk(smallest: np.ndarray, largest: np.ndarray, item_bytes: int) -> list[int]:
    """Return a rock's shape, or among several shapes the smallest, so that no padding need be compressed."""
    box = np.minimum(largest, np.maximum(smallest, SMALLEST_CHUNK_EDGE)).tolist()
    return [min(box[0], max(1, MOST_CHUNK_BYTES // (item_bytes * math.prod(box[1:])))), *box[1:]]


def _stokes_axes(rock: Sample, volume: Volume) -> list[Literal["x", "y", "z"]]:
    asked = {axis for method, axis in rock.flows if method == "stokes"}
    axes: list[Literal["x", "y", "z"]] = ["x", "y", "z"]
    return [axis for axis, size in zip(axes, volume.shape, strict=True) if asked & {axis, "all"} and size > 1]


def _volume(plan: Plan, rock: Sample) -> Volume:
    """Read a rock's volume, or regrow it if the study keeps none."""
    if plan.study.keep_volumes:
        path = Path(plan.path("volume", rock))
        volume = load(path)
        if rock.rock.id in plan.batch_of:  # a scratch copy from the archive, and thousands of them could fill the disk
            path.unlink()
        return volume
    assert rock.recipe is not None
    grown_on = read_facts(plan.path("preview", rock), "preview")["provenance"].get("device", "cpu")
    return generate(rock.recipe, seed=rock.seed, device="cpu" if rock.recipe.engine == "tuned" else grown_on)
