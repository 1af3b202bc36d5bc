"""`[python]`: a function in the user's own file, carried as source so that any worker can run it."""

import ast
import atexit
import contextlib
import hashlib
import importlib
import inspect
import io
import os
import shutil
import sys
import tempfile
import threading
import tokenize
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from runtumble.common.code_pages import guess_code_page, is_credible
from runtumble.common.text import decode, is_unicode
from runtumble.engine.checks import unknown
from runtumble.engine.outcome import as_numbers
from runtumble.evaluation.simulator import InputFile, gather
from runtumble.problem.expressions import Values
from runtumble.problem.table import SECTIONS, Table, as_path, brief

# Each process imports a model once, however often it is unpickled.
_loaded: dict[str, tuple[Callable[..., Any], Path]] = {}
_loading = threading.RLock()
_modules_of_models: set[str] = set()


@dataclass(frozen=True)
class PythonModel:
    """A function from the variables to outputs, called in the folder of its problem file.

    `module` is a file among `sources`, or the name of an installed module.
    """

    module: str
    function: str
    folder: Path
    sources: tuple[InputFile, ...] = field(default=(), repr=False)
    files: tuple[InputFile, ...] = field(default=(), repr=False)
    source_folder: Path | None = None

    @cached_property
    def identity(self) -> dict[str, str]:
        return {
            "function": f"{self.module}:{self.function}",
            **{file.name: _digest(decode(file.content)) for file in self.sources},
            **{file.name: file.digest for file in self.files},
        }

    def __call__(self, values: Values) -> dict[str, Any]:
        function, folder = self.load()
        try:
            with _working_in(folder):
                returned = function(dict(values))
        except SystemExit as error:
            raise ModelError(f"{self.function} called exit({error.code!r})") from error
        except Exception as error:
            # Only an error's text comes back from a worker, or reaches the journal.
            raise ModelError(_described(error)) from error
        return _as_outputs(self.function, returned)

    def check(self) -> None:
        """Import the function, and refuse one that cannot be called with the variables."""
        function, _ = self.load()
        try:
            # Some compiled functions have no signature to read.
            with contextlib.suppress(ValueError):
                inspect.signature(function).bind({})
        except TypeError:
            raise ValueError(f"{self.function} must take one argument, a dict of the variables") from None

    def load(self) -> tuple[Callable[..., Any], Path]:
        """Import the function, and give it with the folder to call it in."""
        key = _digest(f"{self.folder} {self.identity}")
        with _loading:
            if key not in _loaded:
                folder = _place(self.folder, self.files)
                with _working_in(folder):
                    module = self._import(f"_runtumble_model_{key[:12]}", folder)
                if not callable(getattr(module, self.function, None)):
                    functions = [name for name, each in vars(module).items() if inspect.isroutine(each)]
                    raise ValueError(unknown(f"function of {self.module}", self.function, functions))
                _loaded[key] = getattr(module, self.function), folder
            return _loaded[key]

    def _import(self, name: str, folder: Path) -> types.ModuleType:
        home = self.source_folder or self.folder
        home = _place(home, self.sources, folder if home == self.folder != folder else None)
        _forget_other_models(self.sources)
        sys.path.insert(0, str(home))
        importlib.invalidate_caches()
        try:
            if not self.module.endswith(".py"):
                return importlib.import_module(self.module)
            module = sys.modules[name] = types.ModuleType(name)
            module.__file__ = str(home / self.module)
            exec(compile(_source_text(self.sources[0]), module.__file__, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise ValueError(f"{self.module} could not be imported. {_described(error)}") from error
        return module


class ModelError(RuntimeError):
    """A failure of the user's function. The first line is the cause; any traceback follows."""


def read_python_model(table: Table, folder: Path) -> PythonModel:
    table.allow(*SECTIONS["python"])
    module, _, function = (part.strip() for part in (table.text("function") or "").rpartition(":"))
    function = function.removesuffix("()")
    if not module or not function.isidentifier():
        raise table.error("function", 'name a file and a function in it, as in "model.py:simulate"')
    with table.blame("files"):
        files = gather((as_path(name, folder) for name in table.texts("files")), folder)
    with table.blame("function"):
        if module.endswith(".py"):
            path = as_path(module, folder)
            home, module = path.parent, path.name
            sources = _with_local_imports([path], home)
        else:
            home = folder
            sources = _with_local_imports(_local_files(module, home), home)
    return PythonModel(module, function, folder, sources, files, home)


def _source_text(file: InputFile) -> str:
    """Decode a source file as it declares, or else by a guess that its strings must bear out."""
    if is_unicode(file.content):
        return decode(file.content)
    with contextlib.suppress(SyntaxError):
        declared, _ = tokenize.detect_encoding(io.BytesIO(file.content).readline)
        if not declared.startswith("utf-8"):
            return decode(file.content, code_page=declared)
    text, code_page = decode(file.content), guess_code_page(file.content)
    nodes = list(ast.walk(ast.parse(text, file.name)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if not isinstance(node, ast.Constant) or not isinstance(node.value, str) or node in docstrings:
            continue
        if node.value in text and not is_credible(node.value, text, code_page):
            raise ValueError(
                f"{file.name}, line {node.lineno}, has letters in a code page that cannot be told for "
                "certain. Save the file as UTF-8"
            )
    return text


def _with_local_imports(paths: list[Path], home: Path) -> tuple[InputFile, ...]:
    """Read source files, and those beside them that they import, directly or not."""
    for path in paths:
        try:
            tree = ast.parse(_source_text(InputFile.read(path, home)))
        except SyntaxError:
            continue  # Importing it gives the better message.
        for node in ast.walk(tree):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names = [node.module]
            paths += [found for name in names for found in _local_files(name, home) if found not in paths]
    return gather(paths, home)


def _local_files(module: str, home: Path) -> list[Path]:
    package = home / module.partition(".")[0]
    single = package.with_name(f"{package.name}.py")
    return [single] if single.is_file() else sorted(package.rglob("*.py"))


def _place(folder: Path, files: tuple[InputFile, ...], elsewhere: Path | None = None) -> Path:
    """Give `folder` if this machine has these very files in it, and otherwise a copy of them."""
    with contextlib.suppress(OSError):
        if folder.is_dir() and all((folder / file.name).read_bytes() == file.content for file in files):
            return folder
    if elsewhere is None:
        elsewhere = Path(tempfile.mkdtemp(prefix="runtumble-"))
        atexit.register(shutil.rmtree, elsewhere, ignore_errors=True)
    for file in files:
        file.write(elsewhere)
    return elsewhere


def _forget_other_models(sources: tuple[InputFile, ...]) -> None:
    """Keep an earlier model's `helpers.py` from standing in for this one's on a long-lived worker."""
    ours = {file.name.partition("/")[0].removesuffix(".py") for file in sources}
    for name in [name for name in sys.modules if name.partition(".")[0] in ours & _modules_of_models]:
        del sys.modules[name]
    _modules_of_models.update(ours - sys.modules.keys())


@contextlib.contextmanager
def _working_in(folder: Path) -> Iterator[None]:
    if threading.current_thread() is threading.main_thread():
        with contextlib.chdir(folder):
            yield
    else:
        # A worker's threads share one working folder, so changing back would move the others.
        os.chdir(folder)
        yield


def _as_outputs(function: str, returned: object) -> dict[str, Any]:
    if isinstance(returned, Mapping):
        return {str(name): _plain(value) for name, value in returned.items()}
    if not isinstance(value := _plain(returned), int | float):
        raise ModelError(f"{function} must return a number or a dict, but returned {brief(returned)}")
    return {"value": value}


def _plain(value: object) -> Any:
    if type(value) in (bool, int, float) or (numbers := as_numbers(value)) is None:
        return value
    return numbers.item() if numbers.size == 1 else numbers.tolist()


def _described(error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    return f"{type(error).__name__}: {error}\n{''.join(traceback.format_list(frames[-8:]))}".rstrip()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
