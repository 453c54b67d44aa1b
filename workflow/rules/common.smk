# The helpers that the rules use. A helper that returns a function is called by Snakemake with each job's wildcards.
import contextlib
import functools
import json
import re

from liets.properties.permeability.settings import METHODS
from liets.fitting.core_report import MEMBERS, MIDDLE
from liets.shells import for_a_shell
from liets.study import options, steps, users_files
from liets.study import resources as costs
from liets.study.archives import Archive
from liets.study.layout import BENCHMARK_FIGURES, FILES, SIMULATOR, TABLES, WILDCARDS, as_regex

# A hash of the code that a job can run, without its comments. As a param, it reruns the job after an edit or an upgrade.
source_hash = PRODUCTS.calculations.code


# ---- Which samples each rule serves. A sample has jobs of its own, or else it is in a batch. ----


def any_of(samples):
    """Make a wildcard constraint that matches the names of these samples, and no others."""
    endings = {}
    for sample in samples:
        stem, _, ending = sample.id.rpartition("_")
        endings.setdefault(stem, []).append(ending)
    return "|".join(f"{re.escape(stem)}_(?:{'|'.join(own)})" for stem, own in endings.items()) or NOTHING


NOTHING = "(?!)"
UNBATCHED = [sample for sample in PLAN.by_id.values() if sample.id not in PLAN.batch_of]
OWN_SAMPLES = any_of(UNBATCHED)
GROWN_ROCKS = any_of(sample for sample in UNBATCHED if sample.recipe and not sample.variant_of)
SCANS = any_of(sample for sample in UNBATCHED if sample.scan and not sample.variant_of)
PARTS = any_of(sample for sample in UNBATCHED if sample.part_of and not sample.variant_of)
CORE_REPORTS = any_of(PLAN.cores.values())
OTHER_MEMBERS = [number for number in range(1, MEMBERS + 1) if number != MIDDLE]
NETWORK_METHODS = "|".join(name for name, method in METHODS.items() if method.network)


def batched_files():
    """Make a wildcard constraint that matches the files of batched samples. Their numbers may be any, to keep it short."""
    shapes = {re.sub(r"(_draw|_r|_part\d+\\-)\d+", r"\1[0-9]+", re.escape(name)) for name in PLAN.batch_of}
    sample = f"(?!(?:{OWN_SAMPLES})(?:/|\\.tif|\\.regions))(?:{'|'.join(sorted(shapes)) or NOTHING})"
    endings = [as_regex(pattern.partition("{sample}")[2], "(?:{regex})") for pattern in FILES.values()]
    return f"(?:samples|volumes)/{sample}(?:{'|'.join(endings)})"


# Each of our rules narrows `sample` further. A rule that you add in this folder may serve any sample.
wildcard_constraints:
    sample=WILDCARDS["sample"],
    batch=WILDCARDS["sample"],
    axis=WILDCARDS["axis"],


# ---- Inputs and outputs ----


def for_sample(function, wildcards):
    """Call one of the functions in liets.study with the plan, a job's sample and the job's other wildcards."""
    others = dict(wildcards.items())
    return function(PLAN, PLAN.find(others.pop("sample")), **others)


def in_results(names):
    return [f"<results>/{name}" for name in names]


def of_rock(pattern):
    """Fill in a pattern with the rock whose voxels the sample has. Samples that differ only in materials share one."""
    return lambda wildcards: pattern.format(**dict(wildcards.items()) | {"sample": PLAN.find(wildcards.sample).rock.id})


def files(function):
    """List the inputs that a function of liets.study.steps names for the sample. There may be none."""
    return lambda wildcards: in_results(name for names in for_sample(function, wildcards).values() for name in names)


def outside(function):
    """List the user's own files that the sample's job reads. They are local, even with a storage plugin."""
    return lambda wildcards: local(users_files.declarable(for_sample(function, wildcards)))


def trusted_since(owner):
    """Make the input that has Snakemake redo any output of which it has no record, as after .snakemake was deleted."""
    return lambda wildcards: local(STATE.trusted_since(owner.format(**wildcards)))


def large(pattern):
    """Mark a voxel image, which is deleted once it has been measured unless the study keeps its volumes."""
    return pattern if STUDY.keep_volumes else temp(pattern)


# ---- Params. Snakemake reruns a job when one changes, unless it is a function of `input`, `output` or `threads`. ----


def quoted(words):
    return for_a_shell(words, functools.partial(STATE.text_file, "flags"))


def flags(function):
    """Spell the flags that a function of liets.study.options gives for the sample."""
    return lambda wildcards: quoted(for_sample(function, wildcards))


def flag_for(name):
    """Spell --NAME FILE if the job has an input of that name, and otherwise nothing."""
    return lambda wildcards, input: [f"--{name}", *input[name]] if input[name] else []


def state_of(function):
    """Describe the user's own files that the sample's job reads, so that even an older replacement reruns the job."""
    return lambda wildcards: users_files.describe(for_sample(function, wildcards))


def device_flag(wildcards, threads):
    """Spell the device where it cannot change the voxels. Where it can, it is among the options."""
    return ["--device", STUDY.device] if options.is_same_on_any_device(PLAN.find(wildcards.sample)) else []


# ---- Memory, time and threads ----


def asking_for(estimate):
    return {
        "mem_mb": lambda wildcards, attempt: estimate(wildcards).memory_mb(attempt),
        "runtime": lambda wildcards, attempt: estimate(wildcards).runtime_minutes(attempt),
    }


def requests(function):
    """Ask for the memory and time that a function of liets.study.resources estimates for the sample."""
    return asking_for(functools.partial(for_sample, function))


def threads_if_long(function):
    """Ask for the config's `threads` if the job is long. Short jobs go faster side by side."""
    return lambda wildcards: for_sample(function, wildcards).threads(STUDY.threads)


@functools.cache
def summary_memory_mb():
    return costs.aggregate_memory_mb(PLAN)


# ---- Batches ----


class BatchRule:
    """The inputs, params and resources of the batch jobs that make the archives with this name."""

    def __init__(self, archive):
        self.archive = archive

    def job(self, wildcards):
        name = self.archive.format(**wildcards)
        try:
            job = PRODUCTS.batches.job(name)
        except LietsError as error:
            stop(error)
        return job or stop(f"No batch of this study has {name}. Ask for a sample's own file instead.")

    def commands(self, wildcards):
        path = STATE.text_file(self.archive.format(**wildcards), self.job(wildcards).commands)
        return ancient(local(path))  # its name changes with its text, so its date says nothing

    def inputs(self, wildcards):
        job = self.job(wildcards)
        since = STATE.trusted_since(self.archive.format(**wildcards))
        return [*in_results(job.inputs), *local([*users_files.declarable(job.users_files), since])]

    def settings(self, wildcards):
        return self.job(wildcards).summary()

    def outside(self, wildcards):
        return users_files.describe(self.job(wildcards).users_files)

    def code(self, wildcards):
        return source_hash(*self.job(wildcards).packages)

    def threads(self, wildcards):
        return self.job(wildcards).threads()

    def requests(self):
        return asking_for(lambda wildcards: self.job(wildcards).resources())


GROWTH = BatchRule("batches/{batch}/preview.npz.zip")
WATERSHED = BatchRule("volumes/{batch}.regions.npz.zip")
MEASUREMENT = BatchRule("batches/{batch}/{result}.zip")


def copied(wildcards, output):
    """List the archives whose files get loose copies. A storage plugin would not upload such undeclared files."""
    archives = [path for path in output if STUDY.keep_volumes or Path(path).parent.name != "volumes"]
    return ["--copy", *archives] if archives and not IN_STORAGE else []


def archive_with_file(wildcards):
    try:
        PRODUCTS.calculations.maker(wildcards.name)
    except LietsError as error:
        stop(error)
    return PRODUCTS.batches.declared(wildcards.name)


@functools.cache
def copies_trusted_since(archive):
    """Make the input that has Snakemake unpack a batch's files again, if a user has edited any of its loose copies."""
    if not IN_STORAGE and (PLAN.folder / archive).exists():
        with contextlib.suppress(LietsError), contextlib.closing(Archive(PLAN.folder / archive)) as packed:
            if packed.differing_copies(PLAN.folder):
                STATE.distrust([f"copies/{archive}"])
    return local(STATE.trusted_since(f"copies/{archive}"))


# ---- The whole study ----

LABORATORY_TABLES = local(users_files.declarable(users_files.laboratory_tables(PLAN)))
PLOTS = quoted(["--plots", STUDY.plots.model_dump_json()])


def config_file(wildcards):
    return ancient(local(STATE.text_file("study.json", PRODUCTS.record)))


def config_by_key():
    """Make a param of each key of the config, so that the reason for a rerun shows only the keys that changed."""
    return {
        f"key_{key}": lambda wildcards, key=key: f"{key}: {json.dumps(PRODUCTS.config[key])}" for key in PRODUCTS.config
    }


def results_of_samples(wildcards):
    """List each sample's preview and measurements. For a batched sample, they are in the batch's archives."""
    return in_results(PRODUCTS.measured)


def archives_of_batches(wildcards):
    return in_results(name for name in PRODUCTS.measured if name.endswith(".zip"))


def pictured_flow(wildcards):
    return in_results(PRODUCTS.batches.all_declared(PLAN.flow_preview()))


def viewed_rock(wildcards):
    return in_results(PRODUCTS.batches.all_declared(PLAN.view()))


def kept_volumes(wildcards):
    return in_results(PRODUCTS.kept_volumes)


def simulator_tables(wildcards):
    return in_results(f"simulator/{name}" for name in SIMULATOR) if PLAN.has_regions else []


def whole_study(wildcards):
    """List the tables and figures, and all that they are made from, so that a missing file is made again."""
    return in_results([*PRODUCTS.summaries, *PRODUCTS.measured, *PRODUCTS.pictures])
