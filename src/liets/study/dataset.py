"""Write a study's grown rocks into one HDF5 file: their voxels, recipes, results, curves and warnings."""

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
from liets.study.gathering import GatheredResults
from liets.study.measurements import DECLARED
from liets.study.plan import Plan
from liets.study.samples import Sample
from liets.study.source_hash import version_of
from liets.study.tables import SEPARATOR, read_table
from liets.study.varied import RELPERM
from liets.warning_codes import CODES, code_of

VERSION = 1
PADDING = 255  # fills the array of voxels where a rock is smaller than the largest one
MOST_CHUNK_BYTES = 2**28  # HDF5 allows no chunk of 4 GB
SMALLEST_CHUNK_EDGE = 32
TEXT = h5py.string_dtype()


def write_dataset(plan: Plan, path: PathLike, fields: bool = False, threads: int | None = None) -> None:
    """Write a study's grown rocks and results as HDF5. Every array has a row for each rock, as in samples.csv.

    With `fields`, Stokes flow is solved again on that many `threads`, to store each rock's velocity and pressure.
    """
    rocks = [sample for sample in plan.samples.values() if sample.recipe and not sample.relperm_changes]
    recipes = [recipe for recipe in map(plan.recipe_of, rocks) if recipe]
    samples = read_table(plan, "samples").set_index("sample").loc[[rock.id for rock in rocks]]
    flows = read_table(plan, "permeability")
    flows = flows[flows["sample"].isin(samples.index)]
    recipe_values = pd.DataFrame([_flatten(recipe.model_dump(mode="json")) for recipe in recipes])
    with atomic(path) as partial, h5py.File(partial, "w") as file:
        file.attrs.update(format_header("dataset", VERSION) | {"title": plan.study.title} | _provenance(plan))
        _write_images(file, plan, rocks, np.array([recipe.array_shape for recipe in recipes]), fields, threads)
        file.create_dataset("sample", data=list(samples.index), dtype=TEXT)
        file.create_dataset("seed", data=[rock.seed for rock in rocks], dtype=np.int64)
        file.create_dataset("recipe", data=[recipe.model_dump_json() for recipe in recipes], dtype=TEXT)
        file["split_group"] = split_groups(rocks)
        _write_warnings(file, _warnings_of_rocks(plan, rocks))
        _write_numbers(file.create_group("recipes"), recipe_values)
        results = file.create_group("results")
        _write_numbers(results, samples.drop(columns=["seed", "divisions"], errors="ignore"))
        for (method, axis), found in flows.groupby(["method", "axis"], sort=False):
            columns = found.set_index("sample").convert_dtypes().select_dtypes(["number", "boolean"]).astype(float)
            _write_numbers(results.create_group(f"{method}_{axis}"), columns.reindex(samples.index))
        _write_curves(file.create_group("curves"), plan, rocks)


def _provenance(plan: Plan) -> dict[str, str]:
    """Return the HDF5 attributes that record the version of liets and, as JSON, the settings of every solver."""
    sections = {"segmentation", *(each.section or name for name, each in DECLARED.items())}
    settings = plan.study.model_dump(mode="json", include=sections)
    return {"liets_version": version_of("liets"), "settings": json.dumps(settings)}


def split_groups(rocks: list[Sample]) -> np.ndarray:
    """Give each rock a group number, such that rocks which share a drawn recipe or a random seed share a number.

    Such rocks resemble each other, so a split into training and test sets should keep each group together.
    """
    # Each rock is an edge between the node of its seed and the node of its draw. A group is a connected component.
    nodes: dict[Any, int] = {}
    edges = []
    for rock in rocks:
        draw = ("draw", rock.first_sweep, rock.draw) if rock.draw else rock.id
        seed_node = nodes.setdefault(("seed", rock.seed), len(nodes))
        draw_node = nodes.setdefault(draw, len(nodes))
        edges.append((seed_node, draw_node))
    seed_nodes, draw_nodes = np.array(edges).T
    graph = coo_array((np.ones(len(rocks)), (seed_nodes, draw_nodes)), (len(nodes), len(nodes)))
    _, component = connected_components(graph, directed=False)
    return np.asarray(component[seed_nodes], np.int64)


def _flatten(value: Any, prefix: str = "") -> dict[str, Any]:
    """Flatten nested dicts and lists into one dict with dotted names, such as extra_phases.0.fraction."""
    if not isinstance(value, dict | list):
        return {prefix.removesuffix("."): value}
    flat: dict[str, Any] = {}
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        flat |= _flatten(inner, f"{prefix}{key}.")
    return flat


def _write_numbers(group: h5py.Group, table: pd.DataFrame) -> None:
    """Write each numeric column of a table that has any value, as an array of floats."""
    for name, column in table.select_dtypes("number").dropna(axis=1, how="all").items():
        group[str(name)] = column.to_numpy(float)


def _warnings_of_rocks(plan: Plan, rocks: list[Sample]) -> list[list[str]]:
    """List the warnings of each rock, including those of its permeability results and its floods.

    The CSV tables hold only the sentences. Their codes are in the stored results, so those are read instead.
    """
    gathered = GatheredResults(plan)
    sentences: dict[str, list[str]] = {rock.id: [] for rock in rocks}
    for table in gathered.samples, gathered.flows:
        for name, of_row in zip(table["sample"], table["warnings"], strict=True):
            sample = plan.samples[name]
            rock = sample.flood_of or sample
            if rock.id in sentences:
                sentences[rock.id] += of_row
    return [list(dict.fromkeys(of_rock)) for of_rock in sentences.values()]


def _write_warnings(file: h5py.File, sentences: list[list[str]]) -> None:
    """Write each rock's warnings as text, and a boolean array under flags/ for each warning code."""
    codes = [set(map(code_of, of_rock)) for of_rock in sentences]
    file.create_dataset("warnings", data=[SEPARATOR.join(of_rock) for of_rock in sentences], dtype=TEXT)
    for code in CODES:
        file[f"flags/{code}"] = np.array([code in of_rock for of_rock in codes])


def _write_curves(group: h5py.Group, plan: Plan, rocks: list[Sample]) -> None:
    """Write each numeric column of the curves' tables as an array of shape (rock, point), padded with NaN.

    Varied relperm settings and text columns, such as the process, become levels of the array's path.
    """
    row_of = {rock.id: row for row, rock in enumerate(rocks)}
    flood_names = {}
    for sample in plan.samples.values():
        if sample.flood_of and sample.flood_of.id in row_of:
            row_of[sample.id] = row_of[sample.flood_of.id]
            flood_names[sample.id] = _flood_name(sample)
    for name in [name for measurement in DECLARED.values() for name in measurement.curves]:
        table = read_table(plan, name)
        table = table[table["sample"].isin(row_of)]
        texts = [table[column] for column in table.select_dtypes(exclude=["number", "bool"]) if column != "sample"]
        for levels, curve in table.groupby([table["sample"].map(flood_names).fillna(""), *texts], sort=False):
            rows = curve["sample"].map(row_of)
            points = curve.groupby("sample").cumcount()
            for column, values in curve.select_dtypes(["number", "bool"]).dropna(axis=1, how="all").items():
                padded = np.full((len(rocks), points.max() + 1), np.nan, np.float32)
                padded[rows, points] = values
                path = "/".join([name, *filter(None, levels), str(column)])
                group.create_dataset(path, data=padded, compression="gzip")


def _flood_name(flood: Sample) -> str:
    return ",".join(f"{key.removeprefix(RELPERM)}={value}" for key, value in flood.relperm_changes.items())


def _write_images(
    file: h5py.File, plan: Plan, rocks: list[Sample], shapes: np.ndarray, fields: bool, threads: int | None
) -> None:
    """Write the rocks' voxels and, with `fields`, their Stokes velocity and pressure. `shapes` is (rock, zyx)."""
    is_2d = shapes[:, 0].max() == 1
    if is_2d:  # 2D rocks are stored without a z axis
        shapes = shapes[:, 1:]
    file["shape"] = shapes

    def store(name: str, row: int, image: np.ndarray, padding: float, refine: int = 1) -> None:
        if is_2d:
            image = image[0]
        if name not in file:
            largest = refine * shapes.max(axis=0)
            smallest = refine * shapes.min(axis=0)
            components = image.shape[len(largest) :]  # a velocity has a last axis for its components
            chunks = (1, *_chunk_shape(smallest, largest, image.itemsize * math.prod(components)), *components)
            shape = (len(rocks), *largest.tolist(), *components)
            file.create_dataset(name, shape, image.dtype, chunks=chunks, compression="gzip", fillvalue=padding)
        file[name][(row, *map(slice, image.shape))] = image

    settings = dict(plan.study.flow)
    with warnings.catch_warnings(action="ignore", category=LietsWarning):  # the rocks' own jobs have reported them
        for row, rock in enumerate(rocks):
            volume = _volume(plan, rock)
            store("voxels", row, volume.voxels, PADDING)
            for axis in _stokes_axes(rock, volume) if fields else ():
                flow = permeability(
                    volume, axis, fields=True, materials=rock.materials or None, threads=threads, **settings
                )
                for name in "velocity_m_per_s", "pressure_Pa":
                    store(f"fields/stokes_{axis}/{name}", row, getattr(flow, name), np.nan, plan.study.flow.refine)


def _chunk_shape(smallest: np.ndarray, largest: np.ndarray, item_bytes: int) -> list[int]:
    """Choose the HDF5 chunk for images whose shapes range from `smallest` to `largest`, with `item_bytes` a voxel.

    The chunk has about the smallest shape, so that little padding has to be compressed. Its first axis is shortened
    to keep it within `MOST_CHUNK_BYTES`.
    """
    first, *others = np.minimum(largest, np.maximum(smallest, SMALLEST_CHUNK_EDGE)).tolist()
    most_layers = max(1, MOST_CHUNK_BYTES // (item_bytes * math.prod(others)))
    return [min(first, most_layers), *others]


def _stokes_axes(rock: Sample, volume: Volume) -> list[Literal["x", "y", "z"]]:
    """List the axes along which the study solves Stokes flow in a rock."""
    asked = {axis for method, axis in rock.flows if method == "stokes"}
    axes: list[Literal["x", "y", "z"]] = ["x", "y", "z"]
    return [axis for axis, size in zip(axes, volume.shape, strict=True) if asked & {axis, "all"} and size > 1]


def _volume(plan: Plan, rock: Sample) -> Volume:
    """Read a rock's voxels, or grow the rock again from its recipe and seed if the study keeps no volumes."""
    if plan.study.keep_volumes:
        path = Path(plan.path("volume", rock))
        volume = load(path)
        if rock.rock.id in plan.batch_of:  # the file is a scratch copy, and thousands of them could fill the disk
            path.unlink()
        return volume
    assert rock.recipe is not None
    grown_on = read_facts(plan.path("preview", rock), "preview")["provenance"].get("device", "cpu")
    return generate(rock.recipe, seed=rock.seed, device="cpu" if rock.recipe.engine == "tuned" else grown_on)
