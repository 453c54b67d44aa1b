"""From a recipe and a random seed to a rock."""

import contextlib
import functools
import json
import math
import secrets
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Unpack
from warnings import warn

import numpy as np

from liets import progress
from liets.errors import CannotGrow, LietsError, LietsWarning, without_effect
from liets.generation.clusters import cluster_seeds
from liets.generation.device import Device, array_module
from liets.generation.engines.base import Job
from liets.generation.engines.cuda import TunedCuda
from liets.generation.engines.paper import ListIndexed, Serial, Vectorized
from liets.generation.engines.tuned import Tuned
from liets.generation.keys import RecipeKeys
from liets.generation.recipe import Phase, Recipe, check_seed, override
from liets.generation.rule import Rule
from liets.generation.seeding import first_phase, seed_phase
from liets.generation.smoothing import dilate
from liets.generation.stopping import grow_exactly, grow_smoothed
from liets.generation.tiles import Tiling, count_set
from liets.images.volume import Volume
from liets.jit.memory import require_memory
from liets.jit.threads import thread_count

if TYPE_CHECKING:
    from liets.generation.unevenness import Unevenness

PROMISED_SMOOTHED_ERROR = 5e-4


def generate(
    recipe: Recipe | Mapping[str, Any] | str | bytes | None = None,
    *,
    seed: int | None = None,
    device: Device = "cpu",
    threads: int | None = None,
    **settings: Unpack[RecipeKeys],
) -> Volume:
    """Grow a rock with the QSGS algorithm.

    Parameters
    ----------
    recipe
        What to grow: a `Recipe`, or a mapping of its keys, or that as JSON, as a data set has it.
    seed
        The same seed gives the same voxels at any thread count. By default a new one is drawn and recorded.
    device
        ``"cpu"``, ``"cuda"`` or ``"auto"``.
    threads
        By default, every core that the process may use.
    **settings
        Keys of a `Recipe`, such as ``preset``, ``porosity`` and ``shape``. They override those of ``recipe``.

    Returns
    -------
    Volume
        0 is pore, and 1 and up are the solid phases. Its ``provenance`` holds the recipe, the seed,
        ``seeds_requested``, ``seeds_placed``, ``steps`` and ``generation_seconds``.

    References
    ----------
    Wang and Al Kobaisi, "Ultra-Fast 3D Porous Media Generation: a GPU-Accelerated List-Indexed Explicit
    Time-Stepping QSGS Algorithm".

    Examples
    --------
    >>> rock = liets.generate(preset="fontainebleau-2", porosity=0.15, shape=(80, 70, 60), seed=1)
    >>> rock.shape, round(rock.porosity, 2)
    ((80, 70, 60), 0.15)
    """
    return grow(Recipe.parse(override(_keys_of(recipe), dict(settings))), seed, device, threads)


def _keys_of(recipe: Recipe | Mapping[str, Any] | str | bytes | None) -> dict[str, Any]:
    if isinstance(recipe, Recipe):
        return recipe.model_dump(exclude_unset=True)
    keys: Any = {} if recipe is None else recipe
    if isinstance(recipe, str | bytes):
        with contextlib.suppress(ValueError, RecursionError):
            keys = json.loads(recipe)
    if not isinstance(keys, Mapping):
        raise LietsError(
            f"recipe must be a Recipe, a mapping of its keys, or that as JSON, not {str(recipe)[:60]!r}. Read a file "
            "with liets.read, and name a preset with preset=."
        )
    return dict(keys)


def grow(
    recipe: Recipe,
    seed: int | None,
    device: Device,
    threads: int | None,
    grain_seeds: dict[str, np.ndarray] | None = None,
) -> Volume:
    """Do what `generate` does, optionally from what `first_phase` gave earlier."""
    seed = secrets.randbits(32) if seed is None else check_seed(seed)
    if recipe.precision != "fp32" and recipe.engine not in ("vectorized", "liets"):
        without_effect({"precision": recipe.precision}, "only the engines vectorized and liets have a choice")
    xp, threads = array_module(device, recipe.engine), thread_count(threads)
    require_memory(recipe.memory_needed(), f"Growing {' x '.join(map(str, recipe.shape))} voxels")
    if xp is not np:
        free = xp.cuda.runtime.memGetInfo()[0] + xp.get_default_memory_pool().free_bytes()
        require_memory(recipe.memory_needed(), "This rock", free, kind="GPU memory")
    is_isotropic = not (recipe.extra_phases or np.ptp(Rule.of(recipe, 1).reference) or recipe.directions)
    _load_kernels(recipe.engine, xp, recipe.smooth, is_isotropic)

    started = time.perf_counter()
    voxels, phases = _grow_phases(recipe, seed, xp, threads, grain_seeds)
    seconds = time.perf_counter() - started

    totals = {key: sum(phase[key] for phase in phases) for key in ("seeds_requested", "seeds_placed", "steps")}
    provenance = {"recipe": recipe.model_dump(mode="json"), "seed": seed, **totals, "phases": phases}
    provenance |= {"device": "cpu" if xp is np else "cuda", "generation_seconds": seconds}
    rock = Volume(voxels, recipe.voxel_size_um, pore_value=0, provenance=provenance)
    if recipe.smooth == "median" and abs(rock.porosity - recipe.porosity) > PROMISED_SMOOTHED_ERROR:
        message = f"The nearest porosity that this small image can have when smoothed is {rock.porosity:.4f}."
        warn(message, LietsWarning, stacklevel=3)
    for warning in rock.warnings:
        warn(warning, LietsWarning, stacklevel=3)
    return rock


def grow_quietly(recipe: Recipe, seed: int, threads: int) -> np.ndarray:
    """Return the voxels alone, on the CPU, without checks or a record: for the many small rocks of a fit."""
    return _grow_phases(recipe, seed, np, threads)[0]


def _engine_class(name: str, on_gpu: bool) -> Any:
    """Return the class of an engine. The paper's engines run on either device, through NumPy or CuPy."""
    if name == "tuned":
        return TunedCuda if on_gpu else Tuned
    return {"serial": Serial, "vectorized": Vectorized, "liets": ListIndexed}[name]


def _grow_phases(
    recipe: Recipe, seed: int, xp: Any, threads: int, grain_seeds: dict[str, np.ndarray] | None = None
) -> tuple[np.ndarray, list[dict[str, int]]]:
    tiling = Tiling(recipe.array_shape, recipe.boundary == "periodic", threads)
    engine = _engine_class(recipe.engine, on_gpu=xp is not np)
    finish = grow_smoothed if recipe.smooth == "median" else grow_exactly
    precision = np.float32 if recipe.precision == "fp32" else np.float64
    finished: list[np.ndarray] = []
    records = []
    for label, phase in enumerate(recipe.phases, start=1):
        rule = Rule.of(recipe, label)
        if isinstance(phase, Phase):
            free = _room_left(tiling, finished, phase, rule)
            start = tiling.from_points(_later_seeds(recipe, seed, label, tiling.unpack(free)))
        else:
            free = tiling.inside()
            start = _first_bits(recipe, tiling, grain_seeds or first_phase(recipe, seed, threads), seed)
        rng = np.random.default_rng([seed, label, 1])
        job = Job(
            rule, tiling, start, list(finished), free, phase.hits, precision, rng, xp, _unevenness(recipe, seed, label)
        )
        bits, steps = finish(engine(job), job)
        progress.report(f"Growing phase {label}", 1)
        finished.append(bits)
        wanted = recipe.seeds_wanted(label)
        placed = wanted if label == 1 and recipe.packing else count_set(start)
        records.append({"seeds_requested": wanted, "seeds_placed": placed, "steps": steps})
    voxels = np.zeros(tiling.shape, np.uint8)
    for label, bits in enumerate(finished, start=1):
        tiling.paint(bits, voxels, label)
    return voxels, records


def _first_bits(recipe: Recipe, tiling: Tiling, arrays: dict[str, np.ndarray], seed: int) -> np.ndarray:
    if not recipe.packing:
        return tiling.from_points(arrays["positions"])
    from liets.generation.drawing import draw, draw_within
    from liets.generation.grains import Grains

    drawn: Callable[[float], np.ndarray] = functools.partial(draw, Grains(**arrays), tiling)
    if recipe.compaction:
        from liets.generation.compaction import Compacted

        drawn = Compacted(Grains(**arrays), recipe, tiling, seed).draw
    return draw_within(drawn, tiling, recipe.target_voxels(1), recipe.smooth == "median")


def _later_seeds(recipe: Recipe, seed: int, label: int, free: np.ndarray) -> np.ndarray:
    phase = recipe.extra_phases[label - 2]
    if not (phase.cluster_diameter_um and phase.grain_diameter_um):
        return seed_phase(recipe, seed, label, free)
    diameters = phase.grain_diameter_um / recipe.voxel_size_um, phase.cluster_diameter_um / recipe.voxel_size_um
    rng = np.random.default_rng([seed, label, 0])
    return cluster_seeds(free, recipe.seeds_wanted(label), diameters, recipe.boundary == "periodic", rng)


def _unevenness(recipe: Recipe, seed: int, label: int) -> "Unevenness | None":
    if label > 1 or not recipe.unevenness:
        return None
    from liets.generation.unevenness import Unevenness

    return Unevenness.of(
        recipe.unevenness, recipe.grain_voxels, recipe.array_shape, np.random.default_rng([seed, 1, 3])
    )


def _room_left(tiling: Tiling, finished: list[np.ndarray], phase: Phase, rule: Rule) -> np.ndarray:
    """Return the bits of the voxels that `phase` may take."""
    free = tiling.empty()
    free[:-1] = tiling.inside()
    for label, bits in enumerate(finished, start=1):
        free &= ~(dilate(tiling, bits) if label in phase.avoid else bits)
    if (room := int(np.bitwise_count(free).sum())) < rule.target:
        raise CannotGrow(
            f"Phase {rule.label} has nowhere to grow: away from the phases that it avoids there is room for a "
            f"fraction of {room / math.prod(tiling.shape):.4g}, not {phase.fraction:g}. Lower its fraction."
        )
    return free


@functools.cache
def _load_kernels(engine: str, xp: Any, smooth: str, is_isotropic: bool) -> None:
    """Grow a tiny rock, so that compiling and loading kernels is not timed as generation."""
    tiny = {"shape": (8, 8, 8), "porosity": 0.5, "seed_probability": 0.02, "growth_probability": 0.01}
    keys = {"smooth": smooth, "engine": engine, "directions": None if is_isotropic else 6}
    with progress.hidden():
        _grow_phases(Recipe.parse(tiny | keys), 0, xp, 1)
