"""Compiles each module that has a .pxd beside it. With no C compiler, the same files run interpreted."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

SOURCE = Path("src")
SHARED = "runtumble._cython_shared"
DIRECTIVES = {
    "language_level": 3,
    # C types come from the .pxd and from inference, so annotations stay ordinary Python.
    "annotation_typing": False,
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "cpow": True,
}
# A fused multiply-add would round differently from the interpreted run.
GCC_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]


class BuildAllOrNone(build_ext):
    """Compiled modules call each other in C, so a partial build is worse than none."""

    def build_extensions(self):
        self.parallel = self.parallel or os.cpu_count()
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                extension.extra_compile_args = GCC_FLAGS
        try:
            super().build_extensions()
        except (BaseError, CCompilerError) as error:
            if os.environ.get("RUNTUMBLE_REQUIRE_COMPILED"):
                raise
            self.warn(f"runtumble will run interpreted, because compiling failed: {error}")
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []


def extensions():
    yield Extension(SHARED, ["build/cython/_cython_shared.c"])
    for declarations in sorted(SOURCE.rglob("*.pxd")):
        module = declarations.with_suffix(".py")
        if module.exists():
            yield Extension(".".join(module.relative_to(SOURCE).with_suffix("").parts), [module.as_posix()])


Path("build/cython").mkdir(parents=True, exist_ok=True)
setup(
    cmdclass={"build_ext": BuildAllOrNone},
    ext_modules=cythonize(
        list(extensions()),
        build_dir="build/cython",
        include_path=[str(SOURCE)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
    ),
)
