"""What a study makes, and where its files go."""

import functools
import json
from pathlib import Path
from typing import Any

from liets.errors import LietsError
from liets.fitting.core_report import CoreReport
from liets.generation.recipe import Recipe, override
from liets.materials.description import only
from liets.properties.permeability.settings import METHODS
from liets.properties.twophase.tables import RelpermSettings
from liets.storage.failures import Failure
from liets.storage.text import read_yaml
from liets.study.config import Fitted, Study
from liets.study.layout import FILES, MATERIAL_KEYS
from liets.study.sample_config import Measurements
from liets.study.samples import Sample, Sweeper, slug
from liets.study.varied import RELPERM, split

OF_A_FLOOD = ("relperm", "swof", "sgof", "fluids", "variants")  # the kinds of file that the wettability changes
MOST_GROUPS = 60
FEATURED_POROSITY = 0.15


class Plan:
    """What a study makes."""

    def __init__(self, study: Study, folder: Path | None = None) -> None:
        self.study = study
        self.folder = folder or Path(study.output).expanduser()
        self.batch_of: dict[str, str] = {}  # by sample, once `batches.assign_batches` has said
        self.samples: dict[str, Sample] = {}
        self.failures: list[tuple[Sample, Failure]] = []
        self._connate_water: dict[str, float] = {}  # by rock, where its scan or sweep gives it
        self._uncertain: set[str] = set()  # rocks
        scans = {
            name: Sample(f"{slug(name)}_scan", name, scan=scan, materials=scan.materials)
            for name, scan in study.scans.items()
        }
        cores = {
            name: Sample(f"{slug(name)}_core", name, core=recipe.fit)
            for name, recipe in study.recipes.items()
            if isinstance(recipe, Fitted) and isinstance(recipe.fit, CoreReport)
        }
        for title, sweep in study.sweeps.items():
            sweeper = Sweeper(study, title, scans, cores)
            for new, varied in sweeper.samples():
                self._enter(new, sweep, varied).sweeps[title] = varied
            self.failures += [(sample, Failure("recipe", why, "", is_final=True)) for sample, why in sweeper.refused]
        for name, scan in study.scans.items():
            for varied in scan.combinations():
                self._enter(scans[name].variant(split(varied).materials), scan, varied)
        for sample in [each for each in self.samples.values() if each.subvolumes]:
            self.samples |= {part.id: part for part in sample.parts()}
            if sample.scan and not sample.scan.whole:
                del self.samples[sample.id]
        # With those that only lend their voxels to others.
        self.by_id = {sample.rock.id: sample.rock for sample in self.samples.values()} | self.samples
        self.cores = {core.id: core for core in self.fitted() if core.core}
        self.is_one_rock = sum(not self.samples[key].flood_of for key in self.standing_alone()) == 1
        regions = self.regions()
        self.has_regions = bool(regions)
        self.varied_floods = {name: flood for name, floods in regions.items() if (flood := self._to_vary(floods))}

    def _enter(self, new: Sample, wanted: Measurements, varied: dict[str, Any]) -> Sample:
        """Each varied wettability is a sample of its own, which measures nothing else."""
        sample = self.samples.setdefault(new.id, new)
        rock, water = sample.rock.id, wanted.connate_water
        if water is not None and self._connate_water.setdefault(rock, water) != water:
            raise LietsError(f"Two sweeps share the rock {rock}, and give it different connate_water. Give it one.")
        if wanted.uncertainty:
            self._uncertain.add(rock)
        if changes := split(varied).relperm:
            case = sample.case(changes)
            self.samples.setdefault(case.id, case)
            wanted = wanted.model_copy(update={"measure": tuple(set(wanted.measure) - {"relperm"})})
        sample.add(wanted)
        return sample

    def own_water(self, sample: Sample) -> dict[str, Any]:
        """Return the key connate_water, if the sample's scan or sweep gives it in place of the study's."""
        water = self._connate_water.get(sample.origin.rock.id)
        return {} if water is None else {"connate_water": water}

    def has_uncertainty(self, sample: Sample) -> bool:
        """Tell whether the sample's scan or sweep asks for it."""
        return sample.origin.rock.id in self._uncertain

    def relperm_of(self, sample: Sample) -> RelpermSettings:
        """Return the study's settings, with the sample's connate water and the changes of its own flood."""
        settings = self.study.changed_relperm(sample.relperm_changes)
        is_varied = f"{RELPERM}connate_water" in sample.relperm_changes
        return settings if is_varied else settings.model_copy(update=self.own_water(sample))

    def grouped(self, samples: list[Sample], as_whole: bool = False) -> dict[str, list[Sample]]:
        """Group samples by their heading, or that of their whole. Where that gives too many, by recipe or scan."""
        headings = [(sample.origin if as_whole else sample).heading for sample in samples]
        if len({*headings}) > MOST_GROUPS:
            headings = [sample.rock.name for sample in samples]
        groups: dict[str, list[Sample]] = {}
        for heading, sample in zip(headings, samples, strict=True):
            groups.setdefault(heading, []).append(sample)
        return groups

    def regions(self) -> dict[str, list[Sample]]:
        """Return the floods of each region of the simulator's tables, in the config's order."""
        return self.grouped([sample for sample in self.samples.values() if "relperm" in sample.measure], as_whole=True)

    def _to_vary(self, floods: list[Sample]) -> Sample | None:
        """Choose the flood of a region to vary further: of its first rock, with the middle of any listed settings."""
        asked = [flood for flood in floods if self.has_uncertainty(flood)]
        own = [flood for flood in asked if flood.rock.id == asked[0].rock.id]
        return own[len(own) // 2] if own else None

    def rocks(self) -> list[Sample]:
        """Return the first sample of each set of voxels."""
        firsts: dict[str, Sample] = {}
        for sample in self.samples.values():
            firsts.setdefault(sample.rock.id, sample)
        return list(firsts.values())

    def owner(self, kind: str, sample: Sample, method: str = "") -> Sample:
        """Return the sample whose file of that `kind` serves this one.

        A variant has only those that its own materials change.
        """
        if not sample.variant_of or (sample.relperm_changes and kind in OF_A_FLOOD):
            return sample
        keys = () if method and METHODS[method].network else MATERIAL_KEYS.get(kind, ())
        return sample.rock if only(sample.materials, keys) == only(sample.rock.materials, keys) else sample

    def standing_alone(self) -> list[str]:
        """Return the samples that are no part of a measured whole, so that a trend counts no rock twice."""
        return [
            key for key, sample in self.samples.items() if not (sample.part_of and sample.part_of.id in self.samples)
        ]

    def fitted(self) -> list[Sample]:
        """Return the scans that have twins, and the core reports that have families."""
        return list({s.twin_of.id: s.twin_of for s in self.samples.values() if s.twin_of}.values())

    def recipe_of(self, sample: Sample) -> Recipe | None:
        """Return a sample's recipe. A twin has its true recipe in place of the stand-in, once its fit has run."""
        if sample.twin_of and (path := self.folder / self.name(sample.recipe_kind, sample.twin_of)).exists():
            return _fitted_recipe(path, path.stat().st_mtime_ns, json.dumps(sample.changes)) or sample.recipe
        return sample.recipe

    def sample_names(self) -> set[str]:
        """Return the name of every sample and core report that has files in the results."""
        return {*self.by_id, *self.cores}

    def find(self, name: str) -> Sample | None:
        """Return the sample or core report of that name, if the study has one."""
        return self.by_id.get(name) or self.cores.get(name)

    def name(self, kind: str, sample: Sample, method: str = "", axis: str = "", **wildcards: str) -> str:
        """Return the name in the results folder of the file of that kind which serves a sample."""
        return FILES[kind].format(sample=self.owner(kind, sample, method).id, method=method, axis=axis, **wildcards)

    def path(self, kind: str, sample: Sample, method: str = "", axis: str = "") -> str:
        """Return the path of that file."""
        return (self.folder / self.name(kind, sample, method, axis)).as_posix()

    def table(self, name: str) -> Path:
        """Return the path of one of the study's tables."""
        return self.folder / "tables" / f"{name}.csv"

    def simulator(self, name: str) -> Path:
        """Return the path of one of the study's files for a simulator."""
        return self.folder / "simulator" / name

    def figure(self, name: str, suffix: str) -> Path:
        """Return the path of a figure."""
        return self.folder / "figures" / f"{name}.{suffix}"

    def featured(self, method: str | None = None) -> Sample | None:
        """Return the sample to picture, among those measured by `method`: a scan, or a rock of middling porosity."""
        candidates = [
            s for s in self.samples.values() if (method is None and not s.relperm_changes) or method in dict(s.flows)
        ]
        return min(
            candidates,
            key=lambda s: (
                abs(s.recipe.porosity - FEATURED_POROSITY) if s.recipe else s.divisions - 2,
                bool(s.recipe) and not s.flows,
                s.materials != s.rock.materials,
            ),
            default=None,
        )

    def judged(self, sample: Sample) -> bool:
        """Tell whether the envelope applies.

        Fontainebleau's says nothing of a scan or a fitted recipe, unless it is asked to.
        """
        envelope = self.study.laboratory.envelope
        return not (sample.origin.scan or sample.origin.twin_of) if envelope is None else envelope != "none"

    def pictured_flow(self) -> tuple[Sample, str] | None:
        """Return the sample and axis of the picture of flow, if any sample is measured by Stokes."""
        sample = self.featured("stokes")
        if not sample:
            return None
        axis = min(axis for method, axis in sample.flows if method == "stokes")
        return sample, axis if axis != "all" else "x"

    def viewed(self) -> tuple[Sample, tuple[str, ...]] | None:
        """Return the sample and layers of the view in three dimensions, if there is one."""
        sample, layers = self.featured(), self.study.view.layers
        if not sample or layers == ():
            return None
        own = {"network" if METHODS[method].network else "streamlines" for method, _ in sample.flows}
        return sample, layers or ("pores", "phases", *sorted(own))

    def flow_preview(self) -> list[str]:
        """Name the file behind the picture of flow, if there is such a picture."""
        pictured = self.pictured_flow()
        return [self.name("flow_preview", pictured[0], axis=pictured[1])] if pictured else []

    def view(self) -> list[str]:
        """Name the page with the view in three dimensions, if there is such a view."""
        viewed = self.viewed()
        return [self.name("view", viewed[0])] if viewed else []


@functools.cache
def _fitted_keys(path: Path, changed_at: int) -> dict[str, Any]:
    return read_yaml(path)


@functools.cache
def _fitted_recipe(path: Path, changed_at: int, changes: str) -> Recipe | None:
    try:
        return Recipe.parse(override(_fitted_keys(path, changed_at), json.loads(changes)))
    except LietsError:  # the job that places its seeds says what is wrong
        return None
