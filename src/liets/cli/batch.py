"""Run one step for all the samples of a batch, in one job.

Each sample gets the same command as it would in a job of its own. The commands run in a worker process, so that
neither an error nor a crash costs more than its own sample.
"""

import contextlib
import json
import multiprocessing
import signal
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from liets.cli import terminal
from liets.errors import CannotGrow, CannotWrite, LietsError
from liets.storage.failures import SUFFIX as FAILED
from liets.storage.failures import Failure, read_failure, write_failure
from liets.study.archives import Archive, pack

CANNOT_GO_ON = 75  # the worker's exit status once it has logged why


class Command(NamedTuple):
    """One command for one sample. Its files are named by their paths in the results folder."""

    sample: str
    step: str
    words: list[str]
    inputs: dict[str, str]  # for each file, the archive that holds it, or its own name if it lies by itself
    outputs: dict[str, str]  # for each file, the archive that will hold it
    is_drawn: bool  # if so, a recipe that gives no rock is no error


def run_batch(args: Namespace, parse: Callable[[list[str]], Namespace]) -> None:
    """Run a batch's commands, and pack their outputs into the batch's zip archives.

    A sample that fails leaves a failure note in place of its files. If it is the batch's only sample, the job fails.
    """
    commands = [Command(**each) for each in json.loads(Path(args.commands).read_bytes())]
    with tempfile.TemporaryDirectory(prefix="liets-") as scratch:
        Batch(commands, Path(scratch), args, parse).run()


class Batch:
    """The job that runs one step for a batch of samples. Archived inputs and outputs pass through a scratch folder."""

    def __init__(
        self, commands: list[Command], scratch: Path, args: Namespace, parse: Callable[[list[str]], Namespace]
    ) -> None:
        self.commands = commands
        self.scratch = scratch
        self.parse = parse
        self.threads = args.threads
        self.device = args.device or "cpu"
        self.log = args.log
        self.archive_of = {name: archive for each in commands for name, archive in each.outputs.items()}
        self.archives = sorted(set(self.archive_of.values()))
        # A storage plugin moves the results folder, so it is found from the path of an output.
        first = next(Path(path) for path in args.output if Path(path).as_posix().endswith(self.archives[0]))
        self.results = first.parents[self.archives[0].count("/")]
        self.copied = [archive for archive in self.archives if self.results / archive in map(Path, args.copy)]
        self.packed = {name: archive for each in commands for name, archive in each.inputs.items() if name != archive}

    def run(self) -> None:
        for name in self.archive_of:  # no older copy may outlast its archive
            (self.results / name).unlink(missing_ok=True)
        self._unpack_inputs()
        while self._unfinished():
            self._run_worker()
        self._fail_if_alone()
        for archive in self.archives:
            names = [name for name, own in self.archive_of.items() if own == archive]
            pack(self.results / archive, self.scratch, names)
        for archive in self.copied:
            with contextlib.closing(Archive(self.results / archive)) as packed:
                packed.restore_copies(self.results)

    def _unpack_inputs(self) -> None:
        for archive in set(self.packed.values()) - set(self.archives):
            with contextlib.closing(Archive(self.results / archive)) as packed:
                for name in [name for name, own in self.packed.items() if own == archive]:
                    packed.extract(name + FAILED if packed.failure(name) else name, self.scratch)

    def _where(self, name: str) -> Path:
        return (self.scratch if name in self.packed or name in self.archive_of else self.results) / name

    def _unfinished(self) -> list[Command]:
        def is_there(name: str) -> bool:
            return self._where(name).exists() or Path(f"{self._where(name)}{FAILED}").exists()

        return [command for command in self.commands if not all(map(is_there, command.outputs))]

    def _fail_if_alone(self) -> None:
        """Fail the job of a single sample as any job fails, so that a scheduler can retry it with more memory."""
        if len({command.sample for command in self.commands}) == 1:
            for name in self.archive_of:
                failure = read_failure(self._where(name))
                if failure and not failure.is_final:
                    raise LietsError(failure.reason)

    def _run_worker(self) -> None:
        """Run the unfinished commands. If the worker dies, the command that it was running has failed."""
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        worker = context.Process(target=self._work)  # type: ignore[attr-defined]
        worker.start()
        try:
            worker.join()
        finally:
            worker.terminate()
            worker.join()
        if worker.exitcode == CANNOT_GO_ON:
            raise LietsError(
                "The batch was interrupted, or could not write its files. See the job's log, mend the cause, and run"
                " again."
            )
        for command in self._unfinished()[:1]:
            reason = (
                f"The sample's process died with status {worker.exitcode}. Status -9 usually means that it ran out of"
                " memory."
            )
            terminal.logger.warning("%s: %s", command.sample, reason)
            self._record(command, self._failure(command, reason))

    def _work(self) -> None:
        for number in signal.SIGINT, signal.SIGTERM:  # the job itself reports an interrupt, and removes the scratch
            signal.signal(number, signal.SIG_DFL)
        job = multiprocessing.parent_process()
        terminal.logger.handlers.clear()  # the job's own, which a forked worker inherits
        try:
            for command in self._unfinished():
                if job and not job.is_alive():
                    return
                earlier = [read_failure(self._where(name)) for name in command.inputs]
                failure = next(filter(None, earlier), None) or self._attempt(command)
                if failure:
                    self._record(command, failure)
        except (CannotWrite, KeyboardInterrupt):
            sys.exit(CANNOT_GO_ON)

    def _attempt(self, command: Command) -> Failure | None:
        files = {*command.inputs, *command.outputs}
        args = self.parse([str(self._where(word)) if word in files else word for word in command.words])
        args.log = self.log or "-"
        args.threads = self.threads
        args.device = self.device
        # The log shows the command on the loose copies, where a user can run it.
        shown = [str(self.results / word) if word in files else word for word in command.words]
        with terminal.messages(self.log, shown, command.sample, is_appended=True) as logger:
            try:
                args.run(args)
            except Exception as error:
                reason = terminal.explain(error).replace(f"{self.scratch}/", "")
                is_final = command.is_drawn and isinstance(error, CannotGrow)
                (logger.info if is_final else logger.error)("%s", reason)
                if isinstance(error, CannotWrite):
                    raise
                return self._failure(command, reason, is_final)
        return None

    def _failure(self, command: Command, reason: str, is_final: bool = False) -> Failure:
        log = "/".join(Path(self.log).parts[-3:]) if self.log else ""
        return Failure(command.step, reason, log, is_final, self.archives[0])

    def _record(self, command: Command, failure: Failure) -> None:
        for name in command.outputs:
            self._where(name).unlink(missing_ok=True)
            write_failure(f"{self._where(name)}{FAILED}", failure)
