"""What the rules tell Snakemake of each job: its inputs, key, resources and orders. Snakemake decides what runs."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

from liets.errors import LietsError
from liets.measurements.task import Input, Resources, Task, in_folder
from liets.study import archives
from liets.study.batches import deal, is_small
from liets.study.orders import Order, Orders
from liets.study.plan import LARGE_KINDS
from liets.study.work import Work, digest

SECONDS_A_TASK = 0.01  # besides its work
SHORTEST_THREADED_SECONDS = 2  # of estimated work. Shorter jobs go faster side by side
MARK = in_folder(archives.OWN_JOBS_MARK)
Identity = tuple[type[Task], frozenset[tuple[str, str]]]  # of a batch's job: its step, and its other wildcards


class Jobs:
    """A job is one step for one sample, or for the samples of a batch."""

    def __init__(self, work: Work) -> None:
        self.work = work
        self.plan = work.plan
        self.batches = deal(work)
        self._batch_of = {sample.id: name for name, samples in self.batches.items() for sample in samples}
        self._jobs_of = functools.cache(self._list_jobs)
        self._batched: set[Task] = set()

    def is_kept(self, kind: str) -> bool:
        """Tell whether that kind of file stays once it has been measured."""
        return self.plan.study.keep_volumes or kind not in LARGE_KINDS

    def _list_jobs(self, batch: str) -> dict[Identity, list[Task]]:
        """List what the tables need of a batch. Anything else that is asked of its rocks gets a job of its own."""
        tasks: dict[Task, None] = {}

        def require(task: Task) -> None:
            if task not in tasks and self._batch_of.get(task.sample.id) == batch:
                tasks[task] = None
                for earlier in task.inputs():
                    require(earlier.maker)

        for sample in self.batches[batch]:
            for result in self.work.results_of(sample):
                require(result.maker)
        self._batched.update(tasks)
        jobs = defaultdict(list)
        for task in tasks:
            jobs[type(task), frozenset(task.wildcards.items())].append(task)
        return dict(jobs)

    def batch_of(self, task: Task) -> str | None:
        batch = self._batch_of.get(task.sample.id)
        return batch if batch and self._jobs_of(batch) and task in self._batched else None

    def declared(self, files: Iterable[Input]) -> list[str]:
        """List the outputs of rules that hold these files: each itself, or its batch's archive."""
        return list(dict.fromkeys(map(self._output, files)))

    def _output(self, file: Input) -> str:
        if batch := self.batch_of(file.maker):
            return self.plan.pattern(file.kind).format(sample=batch, **file.maker.wildcards) + archives.SUFFIX
        return file.path

    def results(self) -> list[str]:
        """List the outputs that the tables are made from."""
        samples = self.plan.samples.values()
        results = [result for sample in samples for result in self.work.results_of(sample)]
        alone = [rock for rock in self.plan.by_id.values() if not (rock.variant_of or rock.id in self._batch_of)]
        marks = [self.plan.prefix + MARK.format(sample=rock.id) for rock in alone if not rock.scan]
        return [*self.declared([*self.work.fits(), *results]), *marks]

    def _archives(self, batches: Iterable[str]) -> Iterator[tuple[str, str, list[Task]]]:
        """Yield each archive of those batches, with the kind of file in it and the tasks that make those."""
        for batch in batches:
            for tasks in self._jobs_of(batch).values():
                yield from ((self._output(tasks[0].gives(kind)), kind, tasks) for kind in tasks[0].makes)

    def missing_copies(self) -> list[str]:
        """List the files that were deleted from beside the others, though their batch still has them."""
        missing = []
        for archive, kind, tasks in self._archives(self.batches):
            if kind not in LARGE_KINDS and (members := archives.members_of(archive)):
                files = (task.gives(kind) for task in tasks)
                missing += [file.path for file in files if file.name in members and not Path(file.path).exists()]
        return missing

    def restore_copies(self, is_wanted: Callable[[str], bool]) -> None:
        """Make the copies of those kinds of file equal to their archives, whatever has happened to them."""
        for archive, kind, _ in self._archives(self.batches):
            if is_wanted(kind) and self.is_kept(kind) and Path(archive).exists():
                archives.unpack(archive, self.plan.folder)

    def archive_of(self, name: str) -> str:
        """Return the archive that holds the file at that path in the study."""
        sample = name.split("/")[1].removesuffix(".tif").removesuffix(".regions.npz")
        batches = [self._batch_of[sample]] if sample in self._batch_of else []
        for archive, kind, tasks in self._archives(batches):
            if any(task.gives(kind).name == name for task in tasks):
                return archive
        raise LietsError(f"No batch has {name}.")

    def job(self, step: type[Task], wildcards: Mapping[str, str]) -> "Job":
        """Return the job that a rule's wildcards name."""
        others = dict(wildcards.items())
        name = others.pop("sample")
        if others.pop("archive"):
            tasks = self._jobs_of(name).get((step, frozenset(others.items()))) if name in self.batches else None
            if not tasks:
                raise LietsError(f"The study has no batch {name} with that step.")
            return Job(self, tasks, is_batch=True)
        if not (sample := self.plan.by_id.get(name) or self.plan.cores.get(name)):
            raise LietsError(f"The study has no sample {name}. Its samples are in {self.plan.table('samples')}.")
        task = self.work.task(step, sample, **others)
        if task.sample.id != name or self.batch_of(task):
            raise LietsError(f"That file is {self._output(task.gives())}, or a part of it.")
        return Job(self, [task], is_batch=False)


class Job:
    """The tasks of one step that run in one process."""

    def __init__(self, jobs: Jobs, tasks: list[Task], is_batch: bool) -> None:
        self.jobs = jobs
        self.tasks = tasks
        self.is_batch = is_batch

    def _made_inputs(self) -> list[str]:
        return self.jobs.declared(file for task in self.tasks for file in task.inputs())

    def inputs(self) -> list[str]:
        return [*dict.fromkeys(file for task in self.tasks for file in task.users_files()), *self._made_inputs()]

    def key(self) -> str:
        """Return the param whose change makes Snakemake run it again."""
        return digest(str([(task.sample.id, self.jobs.work.key_of(task)) for task in self.tasks]))

    def resources(self) -> Resources:
        each = [task.resources() for task in self.tasks]
        return Resources(max(one.megabytes for one in each), sum(one.seconds + SECONDS_A_TASK for one in each))

    def threads(self) -> int:
        task = self.tasks[0]
        is_long = not self.is_batch and task.threaded and task.resources().seconds >= SHORTEST_THREADED_SECONDS
        return task.study.threads if is_long else 1

    def orders(self, has_gpu: bool) -> Orders:
        first = self.tasks[0]
        outputs = {kind: self.jobs.declared([first.gives(kind)])[0] for kind in first.makes}
        return Orders(
            step=first.rule,
            folder=str(self.jobs.plan.folder),
            tasks=[_order(task) for task in self.tasks],
            input_archives=[path for path in self._made_inputs() if path.endswith(archives.SUFFIX)],
            outputs=list(outputs.values()),
            copied=[path for kind, path in outputs.items() if self.is_batch and self.jobs.is_kept(kind)],
            may_retry=not (first.sample.origin.drawn or is_small(self.jobs.work, first.sample)),
            takes_gpu=has_gpu and first.takes_gpu,
        )


def log_pattern(step: type[Task]) -> str:
    """Return the path in a study of each job's log."""
    return f"logs/{{sample}}/{step.log_name}{{archive}}.log"


def _order(task: Task) -> Order:
    log = log_pattern(type(task)).format(sample=task.sample.id, archive="", **task.wildcards)
    return Order(
        sample=task.sample.id,
        arguments=[*task.command.words, *task.flags(), *task.arguments()],
        log=task.work.plan.prefix + log,
        reads=[file.name for file in task.inputs()],
        makes=[task.gives(kind).name for kind in task.makes],
        is_drawn=bool(task.sample.origin.drawn),
    )
