"""A study's job. Its tasks run in a worker, so that neither an error nor a crash costs more than its own rock."""

import contextlib
import io
import multiprocessing
import os
import sys
import tempfile
import traceback
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from liets.commands import terminal
from liets.errors import CannotGrow, CannotWrite, LacksMemory, LietsError, kind_of
from liets.files import write_text
from liets.io.failures import Failure, read_failure, write_failure
from liets.study import archives
from liets.study.orders import Order, Orders

CANNOT_GO_ON = 75  # the worker's exit status when it has said why


def run_job(orders: Orders, build_parser: Callable[[], ArgumentParser], threads: int | None, log: Path) -> None:
    """Make the job's outputs. A task that fails leaves a note in their place."""
    with tempfile.TemporaryDirectory(prefix="liets-") as scratch, turn_on_gpu(orders.takes_gpu):
        job = Job(orders, Path(scratch), build_parser, threads)
        if job.is_batch:  # otherwise the log is that of its one task
            write_text(log, "".join(f"{task.log}\n" for task in orders.tasks))
        job.run()


class Job:
    """What comes from an archive, or goes into one, passes through `scratch`. Other files stay in the study."""

    def __init__(
        self, orders: Orders, scratch: Path, build_parser: Callable[[], ArgumentParser], threads: int | None
    ) -> None:
        self.orders = orders
        self.scratch = scratch
        self.folder = Path(orders.folder)
        self.build_parser = build_parser
        self.threads = threads
        self.is_batch = orders.outputs[0].endswith(archives.SUFFIX)
        self.in_scratch = {name for task in orders.tasks for name in task.makes if self.is_batch}

    def run(self) -> None:
        orders = self.orders
        needed = {name for task in orders.tasks for name in task.reads}
        for archive in orders.input_archives:
            self.in_scratch.update(archives.unpack(archive, self.scratch, needed))
        while waiting := self._unfinished():
            self._run_worker(waiting)
        for index, archive in enumerate(orders.outputs if self.is_batch else ()):
            archives.pack(archive, self.scratch, [task.makes[index] for task in orders.tasks])
        for archive in orders.copied:
            archives.unpack(archive, self.folder)

    def _where(self, name: str) -> Path:
        return (self.scratch if name in self.in_scratch else self.folder) / name

    def _unfinished(self) -> list[Order]:
        return [task for task in self.orders.tasks if not all(self._where(name).exists() for name in task.makes)]

    def _run_worker(self, tasks: list[Order]) -> None:
        """Run it to its end. If it dies, the task that it was doing has failed."""
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        worker = context.Process(target=self._work, args=(tasks,))  # type: ignore[attr-defined]
        worker.start()
        try:
            worker.join()
        finally:
            worker.terminate()
            worker.join()
        if worker.exitcode == CANNOT_GO_ON:
            raise LietsError(f"{self.orders.step} stopped. Mend the cause above, and run again.")
        for task in self._unfinished()[:1]:
            reason = f"Its process died with status {worker.exitcode}. If that is -9, it probably ran out of memory."
            if self.orders.may_retry:
                raise LietsError(f"{task.sample}: {reason}")
            self._record(task, self._failure(task, reason))
            _say("warning", task, reason)

    def _work(self, tasks: list[Order]) -> None:
        parser = self.build_parser()
        job = multiprocessing.parent_process()
        said: set[str] = set()
        terminal.logger.handlers.clear()  # the job's own
        for task in tasks:
            if job and not job.is_alive():
                return
            try:
                earlier = next(filter(None, (read_failure(self._where(name)) for name in task.reads)), None)
                if failure := earlier or self._attempt(task, parser, said):
                    self._record(task, failure)
            except (LietsError, MemoryError, OSError) as error:
                _say("error", task, terminal.explain(error))
                sys.exit(CANNOT_GO_ON)
            except KeyboardInterrupt:
                sys.exit(CANNOT_GO_ON)

    def _attempt(self, task: Order, parser: ArgumentParser, said: set[str]) -> Failure | None:
        """Run one task. Thousands of rocks may have the same warning, so each kind is shown once."""
        moved = {(self.folder / name).as_posix(): str(self._where(name)) for name in (*task.reads, *task.makes)}
        args = parser.parse_args(["--log", task.log, *(moved.get(word, word) for word in task.arguments)])
        args.threads = self.threads
        Path(task.log).parent.mkdir(parents=True, exist_ok=True)
        with contextlib.redirect_stderr(io.StringIO()) as messages:
            failure = self._run_command(task, args)
        for line in messages.getvalue().splitlines():
            if line.startswith("liets: warning: ") and kind_of(line) not in said:
                said.add(kind_of(line))
                _say("warning", task, line.removeprefix("liets: warning: "))
        if failure and not failure.is_final:
            _say("warning", task, failure.reason)
        return failure

    def _run_command(self, task: Order, args: Namespace) -> Failure | None:
        with terminal.messages(task.log, ["--log", task.log, *task.arguments]) as logger:
            try:
                args.run(args)
            except (LietsError, MemoryError, OSError) as error:
                reason = terminal.explain(error).replace(str(self.scratch), str(self.folder))
                logger.error("%s", reason)
                lacks_memory = isinstance(error, LacksMemory | MemoryError)
                if isinstance(error, CannotWrite) or (lacks_memory and self.orders.may_retry):
                    raise
                return self._failure(task, reason, task.is_drawn and isinstance(error, CannotGrow))
            except Exception as error:  # a fault of ours, which must not cost the other rocks their results
                logger.error("%s", traceback.format_exc())
                return self._failure(task, f"liets has a fault: {error!r}")
        return None

    def _failure(self, task: Order, reason: str, is_final: bool = False) -> Failure:
        return Failure(self.orders.step, reason, task.log, is_final, self.orders.outputs[0])

    def _record(self, task: Order, failure: Failure) -> None:
        for name in task.makes:
            write_failure(self._where(name), failure)


def _say(level: str, task: Order, text: str) -> None:
    print(f"liets: {level}: {task.sample}: {text}", file=sys.stderr)


@contextlib.contextmanager
def turn_on_gpu(needed: bool) -> Iterator[None]:
    """Wait for the other jobs on this machine's card. Slurm gives each job a card of its own."""
    with contextlib.ExitStack() as stack:
        if needed and "SLURM_JOB_ID" not in os.environ:
            with contextlib.suppress(ImportError, OSError):  # without locks, the card's memory is still checked
                import fcntl

                lock = Path(tempfile.gettempdir(), f"liets-gpu-{os.getuid()}.lock")
                fcntl.flock(stack.enter_context(lock.open("ab")), fcntl.LOCK_EX)
        yield
