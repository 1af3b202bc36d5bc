"""A program as a function from variables to outputs."""

import errno
import math
import re
import shlex
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from runtumble.evaluation.pool import AbortError
from runtumble.evaluation.simulator.files import InputFile
from runtumble.evaluation.simulator.folders import MAX_FAILED_FOLDERS, Folders, discard
from runtumble.evaluation.simulator.logs import tail
from runtumble.evaluation.simulator.outputs import Output, find_unlabelled
from runtumble.evaluation.simulator.process import run_program
from runtumble.evaluation.simulator.reading import Reading
from runtumble.evaluation.simulator.templates import Template, TemplateFile

STDOUT = "runtumble.stdout"
STDERR = "runtumble.stderr"
_PROBE = "runtumble.probe"
_LINES_SHOWN = 10
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


class SimulatorError(RuntimeError):
    """A failed evaluation. The first line is the cause; the command, folder and output follow."""


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """A program with all that it needs, ready to be pickled and called on any machine that has it.

    Attributes
    ----------
    command
        The program and its arguments.
    templates, files
        What to put in the folder: filled in, and as it is.
    stdin
        The name of a template or file to give as standard input.
    outputs
        Where to find each output. If there are none, a JSON object or the last number gives them.
    wanted
        The outputs that must be there, and not NaN.
    rank
        Orders evaluations by their variables and outputs, lowest best, to choose the folder that is kept.
    """

    command: tuple[Template, ...]
    templates: tuple[TemplateFile, ...] = ()
    files: tuple[InputFile, ...] = ()
    stdin: str | None = None
    outputs: tuple[Output, ...] = ()
    wanted: tuple[str, ...] = ("value",)
    decimal: str = "."
    exit_codes: tuple[int, ...] = (0,)
    timeout: float | None = None
    folders: Folders = field(default_factory=Folders)
    rank: Callable[[Mapping[str, Any]], Sequence[float]] | None = None

    def __call__(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Run the program once and give its outputs, or raise `SimulatorError`."""
        try:
            return self._evaluate(values)
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            # As a failure it would use up the budget, and a journal would hold it against the point for good.
            raise AbortError(
                f"The disk with the simulator's folders is full ({error.strerror}). Make room to go on."
            ) from None

    def _evaluate(self, values: Mapping[str, Any]) -> dict[str, Any]:
        command = self.command_for(values)
        record = {"command": command, "variables": dict(values)}
        folder = self.folders.create()
        try:
            for file in (*self.files, *(template.fill(values) for template in self.templates)):
                file.write(folder)
            try:
                self._run(command, folder)
                outputs = self._read(folder, values)
                rank = self.rank({**outputs, **values}) if self.rank else None
            except ValueError as error:
                cause = str(error)
                raise self._failure(cause[:1].upper() + cause[1:], folder, record) from None
            if rank is not None:
                self.folders.keep_if_best(folder, {**record, "outputs": outputs}, rank)
            return outputs
        finally:
            discard(folder)

    def command_for(self, values: Mapping[str, Any]) -> list[str]:
        return [argument.fill(values) for argument in self.command]

    def _run(self, command: list[str], folder: Path) -> None:
        program, *arguments = command
        carried = folder / program
        try:
            status = run_program(
                [str(carried) if carried.is_file() else program, *arguments],
                folder,
                stdin=folder / self.stdin if self.stdin else None,
                stdout=folder / STDOUT,
                stderr=folder / STDERR,
                timeout=self.timeout,
            )
        except TimeoutError:
            raise ValueError(f"the program timed out after {self.timeout:g} s") from None
        except OSError as error:
            raise ValueError(_why_it_did_not_start(program, error)) from None
        finally:
            _check_room(folder)
        if status not in self.exit_codes:
            raise ValueError(_how_it_ended(status))

    def _read(self, folder: Path, values: Mapping[str, Any]) -> dict[str, Any]:
        streams = [folder / STDOUT, folder / STDERR]
        if self.outputs:
            outputs = {
                output.name: output.find([folder / output.file] if output.file else streams, self.decimal)
                for output in self.outputs
            }
        else:
            outputs = find_unlabelled(folder / STDOUT, self.wanted, self.decimal)
        if readings := {name: each for name, each in outputs.items() if isinstance(each, Reading)}:
            precedents = self.folders.precedents(folder)
            texts = [each for each in values.values() if isinstance(each, str)]
            choices = {word for text in texts for word in re.findall(r"[^\W\d_]+", text)}
            outputs |= {name: precedents.reconcile(name, each, choices) for name, each in readings.items()}
        for name in self.wanted:
            if isinstance(outputs[name], float) and math.isnan(outputs[name]):
                raise ValueError(f"output {name} is NaN")
        return outputs

    def _failure(self, cause: str, folder: Path, record: dict[str, Any]) -> SimulatorError:
        printed = []
        for title, name in (("error output", STDERR), ("output", STDOUT)):
            if lines := tail(folder / name, _LINES_SHOWN):
                printed += [f"  {title}:", *(f"    {line}" for line in lines)]
        kept = self.folders.keep_failed(folder, {**record, "error": cause})
        place = kept or f"not kept (the limit is {MAX_FAILED_FOLDERS if self.folders.root else 0})"
        lines = [cause, f"  command: {shlex.join(record['command'])}", f"  folder: {place}", *printed]
        return SimulatorError("\n".join(lines))


def _check_room(folder: Path) -> None:
    """A program that ran out of room may have printed half a number, and still have ended well."""
    probe = folder / _PROBE
    with suppress(FileNotFoundError, PermissionError):
        probe.write_bytes(bytes(4096))
        probe.unlink()


def _how_it_ended(status: int) -> str:
    if -status in set(signal.Signals):
        return f"the program was ended by {signal.Signals(-status).name}"
    return f"the program ended with exit status {status}"


def _why_it_did_not_start(program: str, error: OSError) -> str:
    advice = {
        errno.ENOENT: "check that it is installed, and a script's #! line for a Windows line end",
        errno.EACCES: "make it executable, or name its interpreter first in the command",
        errno.ENOEXEC: "give a script a #! line, or name its interpreter first in the command",
    }.get(error.errno or 0)
    return f"could not start {program} ({error.strerror})" + (f"; {advice}" if advice else "")
