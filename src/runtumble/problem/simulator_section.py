"""`[simulator]`: checked, and read into a `Simulator`."""

import hashlib
import os
import re
import shlex
import shutil
from collections import Counter
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from runtumble.engine import checks
from runtumble.evaluation.simulator import InputFile, Output, Simulator, Template, TemplateFile, gather
from runtumble.evaluation.simulator.templates import spell
from runtumble.problem.outputs_section import output_identity
from runtumble.problem.placeholders import Sendable, check_placeholders
from runtumble.problem.table import Table, as_number, as_path, as_text

_SHELL_WORDS = {"|", "||", "&&", "<", ">", ">>", "2>", "2>&1", "&>"}


def read_simulator(
    table: Table, folder: Path, variables: Sendable, outputs: tuple[Output, ...], *, local: bool
) -> Simulator:
    """Read the section. If the run is not `local`, the program need not be installed here."""
    with table.blame("templates"):
        paths = [as_path(name, folder) for name in table.texts("templates")]
        templates = tuple(TemplateFile.read(path, folder) for path in dict.fromkeys(paths))
        for file in templates:
            check_placeholders(file.template, variables, file)
    with table.blame("files"):
        listed = [as_path(name, folder) for name in table.texts("files")]
        files = gather(listed, folder)
    with table.blame("command"):
        steps = _steps(table)
        stdin = table.text("stdin")
        present = {file.name for file in templates} | {file.name for file in files}
        present |= {output.file for output in outputs if output.file}
        arguments = [word for words in steps for word in words[1:]]
        files += gather(_mentioned([*arguments, *filter(None, [stdin])], folder, present), folder)
        commands = []
        for step, (program, *words) in enumerate(steps):
            # An earlier step may build the program.
            is_built = step and program.startswith("./") and not as_path(program, folder).exists()
            program = program if is_built else _program(program, folder, present, local)
            commands.append(tuple(map(Template, [program, *(_argument(word, folder) for word in words)])))
            for argument in commands[-1]:
                check_placeholders(argument, variables)
    with table.blame("exit_codes"):
        # A program that a signal ends has a status below 0.
        codes = [checks.whole("it", as_number(code), at_least=-255) for code in table.items("exit_codes")]
    with table.blame("decimal"):
        checks.one_of("decimal", decimal := table.text("decimal") or ".", (".", ","))
    simulator = Simulator(
        command=commands[-1],
        earlier=tuple(commands[:-1]),
        templates=templates,
        files=tuple(file for file in files if file.name not in {each.name for each in templates}),
        stdin=stdin and PurePosixPath(stdin.replace("\\", "/")).as_posix(),
        outputs=outputs,
        decimal=decimal,
        exit_codes=tuple(codes) or (0,),
        timeout=table.seconds("timeout"),
    )
    _check_names_of_files(table, simulator)
    return simulator


def simulator_identity(simulator: Simulator, table: Table, folder: Path) -> dict[str, str]:
    """Describe what the outputs depend on, in a way that survives moving the problem's folder."""
    steps = _steps(table)
    identity = {
        "command": " && ".join(map(shlex.join, steps)) + (f" < {simulator.stdin}" if simulator.stdin else ""),
        **{file.name: file.digest for file in simulator.files},
        **{file.name: file.digest for file in simulator.templates},
        **{f"output {each.name}": output_identity(each) for each in simulator.outputs},
    }
    for words, command in zip(steps, simulator.steps, strict=True):
        program = as_path(words[0], folder)
        if str(program) == command[0].text and program.is_relative_to(folder) and program.is_file():
            with program.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            identity[program.relative_to(folder).as_posix()] = digest
    return identity


def _steps(table: Table) -> list[list[str]]:
    """The words of each command. A list that holds lists is several."""
    items = table.items("command")
    if any(isinstance(each, list) for each in items):
        return list(map(_words, items))
    return [_words(table["command"] if len(items) == 1 else items)]


def _words(command: object) -> list[str]:
    if isinstance(command, str):
        splitter = shlex.shlex(re.sub(r"\{\{.*?\}\}", lambda m: m[0].replace(" ", ""), command), posix=True)
        splitter.whitespace_split, splitter.commenters, splitter.escape = True, "", ""
        splitter.whitespace += "\N{NO-BREAK SPACE}"
        words = list(splitter)
    else:
        items = command if isinstance(command, list) else [command]
        words = [spell(word) if isinstance(word, int | float) else as_text(word) for word in items]
    if not words or not words[0].strip():
        raise ValueError('name the program and its arguments, as in ["ngspice", "-b", "filter.cir"]')
    if any("\0" in word for word in words) or re.search(r"[\x00-\x1f]", words[0]):
        raise ValueError("a backslash was read as an escape. Use / or 'single quotes'")
    for word in _SHELL_WORDS.intersection(words):
        raise ValueError(
            f"no shell is used, so {word} would reach the program as an argument. What it prints is read "
            'without redirection, stdin = "FILE" gives it input, and several steps are written '
            'as in [["python", "mesh.py"], ["ccx", "beam"]]. A pipeline belongs in a script'
        )
    return words


def _program(word: str, folder: Path, present: set[str], local: bool) -> str:
    """Find the program: among the files that are sent, beside the problem file, or on the PATH."""
    path = as_path(word, folder)
    if "{{" in word:
        return word
    if path.is_relative_to(folder) and (name := path.relative_to(folder).as_posix()) in present:
        return f"./{name}"
    has_folder = bool(re.search(r"[/\\]", word))
    if not has_folder and (found := shutil.which(word)):
        # Windows finds a .bat or .cmd only by its full name, and a relative PATH entry holds only here.
        return str(Path(found).absolute()) if local else word
    if path.is_file():
        if not os.access(path, os.X_OK):
            raise ValueError(f"{word} is not executable. Put its interpreter first, or run: chmod +x {word}")
        return str(path)
    if not local:
        return word
    advice = "Give each argument as an item of its own" if " " in word else "Install it, or give its path"
    where = f"at {path}" if has_folder else "on the PATH or beside the problem file"
    raise ValueError(f"there is no program {word!r} {where}. {advice}")


def _argument(word: str, folder: Path) -> str:
    """Keep a path that leads out of the problem's folder true from an evaluation's folder."""
    if re.match(r"\.\.[/\\]|~/", word) and os.path.exists(as_path(word, folder)):  # noqa: PTH110
        return str(as_path(word, folder))
    return word


def _mentioned(words: Iterable[str], folder: Path, present: set[str]) -> Iterable[Path]:
    """Find the files beside the problem that the command names, but that are not listed."""
    for word in words:
        if word.isprintable() and not Path(word).is_absolute():
            path = as_path(word, folder)
            # Unlike pathlib, os.path takes an argument too long to be a name for no file.
            is_file = path.is_relative_to(folder) and os.path.isfile(path)  # noqa: PTH113
            if is_file and path.relative_to(folder).as_posix() not in present:
                yield path


def _check_names_of_files(table: Table, simulator: Simulator) -> None:
    inputs: list[InputFile | TemplateFile] = [*simulator.templates, *simulator.files]
    names = Counter(file.name for file in inputs)
    for name, count in names.items():
        if count > 1:
            raise table.error("files", f"two different files would both be called {name}")
    if simulator.stdin and simulator.stdin not in names:
        raise table.error("stdin", f"{simulator.stdin} is not a file beside the problem file")
    for output in simulator.outputs:
        if output.file in names:
            raise table.error(
                f"outputs.{output.name}",
                f"{output.file} is also an input, and would be read even if the program wrote nothing",
            )
