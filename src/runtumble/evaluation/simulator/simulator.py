"""A program as a function from variables to outputs."""

import errno
import math
import re
import shlex
import signal
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from runtumble.evaluation.pool import AbortError
from runtumble.evaluation.simulator.files import InputFile
from runtumble.evaluation.simulator.folders import MAX_FAILED_FOLDERS, Folders, discard
from runtumble.evaluation.simulator.logs import tail
from runtumble.evaluation.simulator.outputs import Output, find_all, find_unlabelled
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
    earlier
        Commands to run before it, in order, in the same folder and within the same `timeout`.
    templates, files
        What to put in the folder: filled in, and as it is.
    stdin
        The name of a template or file to give each command as standard input.
    outputs
        Where to find each output. If there are none, a JSON object or the last number gives them.
    wanted
        The outputs that must be there, and not NaN.
    rank
        Orders evaluations by their variables and outputs, lowest best, to choose the folder that is kept.
    stand_ins
        What a placeholder is filled with where the point lacks its variable.
    """

    command: tuple[Template, ...]
    earlier: tuple[tuple[Template, ...], ...] = ()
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
    stand_ins: Mapping[str, Any] = field(default_factory=dict)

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
        commands = self.commands_for(values)
        record = {"command": commands if self.earlier else commands[0], "variables": dict(values)}
        folder = self.folders.create()
        try:
            for file in (
                *self.files,
                *(template.fill({**self.stand_ins, **values}) for template in self.templates),
            ):
                file.write(folder)
            step, deadline = 0, time.monotonic() + (self.timeout or 0)
            try:
                for step, command in enumerate(commands):
                    self._run(command, folder, step, self.timeout and deadline - time.monotonic())
                outputs = self._read(folder, values)
                rank = self.rank({**outputs, **values}) if self.rank else None
            except ValueError as error:
                cause = str(error)
                raise self._failure(cause[:1].upper() + cause[1:], folder, step, record) from None
            if rank is not None:
                self.folders.keep_if_best(folder, {**record, "outputs": outputs}, rank)
            return outputs
        finally:
            discard(folder)

    @property
    def steps(self) -> tuple[tuple[Template, ...], ...]:
        return (*self.earlier, self.command)

    def commands_for(self, values: Mapping[str, Any]) -> list[list[str]]:
        return [
            [argument.fill({**self.stand_ins, **values}) for argument in command] for command in self.steps
        ]

    def _streams(self, folder: Path, step: int) -> tuple[Path, Path]:
        """Where a step's output and error output go. Those of the last have no number."""
        number = f".{step + 1}" * (step < len(self.earlier))
        return folder / f"{STDOUT}{number}", folder / f"{STDERR}{number}"

    def _run(self, command: list[str], folder: Path, step: int, timeout: float | None) -> None:
        program, *arguments = command
        stdout, stderr = self._streams(folder, step)
        who = f"step {step + 1} ({Path(program).name})" if self.earlier else "the program"
        carried = folder / program
        try:
            status = run_program(
                [str(carried) if carried.is_file() else program, *arguments],
                folder,
                stdin=folder / self.stdin if self.stdin else None,
                stdout=stdout,
                stderr=stderr,
                timeout=timeout,
            )
        except TimeoutError:
            raise ValueError(f"{who} timed out after {self.timeout:g} s{' in all' * bool(step)}") from None
        except OSError as error:
            raise ValueError(_why_it_did_not_start(program, error)) from None
        finally:
            _check_room(folder)
        if status not in self.exit_codes:
            raise ValueError(f"{who} {_how_it_ended(status)}")

    def _read(self, folder: Path, values: Mapping[str, Any]) -> dict[str, Any]:
        if self.outputs:
            streams = [
                path for step in range(len(self.earlier), -1, -1) for path in self._streams(folder, step)
            ]
            outputs = find_all(self.outputs, folder, streams, self.decimal)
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

    def _failure(self, cause: str, folder: Path, step: int, record: dict[str, Any]) -> SimulatorError:
        printed = []
        for title, path in zip(("error output", "output"), self._streams(folder, step)[::-1], strict=True):
            if lines := tail(path, _LINES_SHOWN):
                printed += [f"  {title}:", *(f"    {line}" for line in lines)]
        kept = self.folders.keep_failed(folder, {**record, "error": cause})
        place = kept or (f"not kept (the limit is {MAX_FAILED_FOLDERS})" if self.folders.root else "not kept")
        command = record["command"][step] if self.earlier else record["command"]
        lines = [cause, f"  command: {shlex.join(command)}", f"  folder: {place}", *printed]
        return SimulatorError("\n".join(lines))


def _check_room(folder: Path) -> None:
    """A program that ran out of room may have printed half a number, and still have ended well."""
    probe = folder / _PROBE
    with suppress(FileNotFoundError, PermissionError):
        probe.write_bytes(bytes(4096))
        probe.unlink()


def _how_it_ended(status: int) -> str:
    if -status in set(signal.Signals):
        return f"was ended by {signal.Signals(-status).name}"
    return f"ended with exit status {status}"


def _why_it_did_not_start(program: str, error: OSError) -> str:
    advice = {
        errno.ENOENT: "check that it is installed, and a script's #! line for a Windows line end",
        errno.EACCES: "make it executable, or name its interpreter first in the command",
        errno.ENOEXEC: "give a script a #! line, or name its interpreter first in the command",
    }.get(error.errno or 0)
    return f"could not start {program} ({error.strerror})" + (f"; {advice}" if advice else "")
