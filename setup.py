"""Builds the Cython modules, and the C kernels once for each vector path and precision.

GENPY_DEBUG_BUILD=1 turns on Cython's bounds checks.
"""

import os
import platform
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

EXT = Path("genpy/_ext")
# The modules that carry kernels, and the folder of each one's variant.c.
KERNEL_FOLDERS = {"genpy._ext.engine.dispatch": EXT / "engine", "genpy._ext.implicit.passes": EXT / "implicit"}
DEBUG = os.environ.get("GENPY_DEBUG_BUILD") == "1"

# No -march=native: the CPU is asked at run time, since a cluster's nodes differ from its login node.
AVX2 = ["-mavx2", "-mfma", "-mpopcnt"]
VECTOR_PATHS = {
    "x86_64": {"avx512": [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"], "avx2": AVX2},
    "aarch64": {"neon": []},
    "arm64": {"neon": []},
}.get(platform.machine(), {}) | {"plain": []}
COMMON_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-Wno-unused-function"]
KERNEL_FLAGS = ["-std=gnu11", "-ffp-contract=fast", "-fno-trapping-math", "-fno-wrapv", "-Wno-psabi"]
# GCC interleaves the pair loop's independent chains only when told to schedule early.
SCHEDULING_FLAGS = ["-fschedule-insns", "-fsched-pressure"]
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"


def included_files(source: Path) -> list[str]:
    """A C file and the package's headers that it includes, directly or not."""
    names = re.findall(r'^#include "(.+)"', source.read_text(encoding="utf-8"), re.MULTILINE)
    return sorted({str(source), *(found for name in names for found in included_files(EXT / name))})


class BuildExtensions(build_ext):
    def accepts(self, flags: list[str], program: str = "int main(void) { return 0; }\n") -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(program)
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=[*flags, "-Werror"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=flags)
            except (CompileError, LinkError):
                return False
        return True

    def compile_kernels(self, unit: Path) -> list[str]:
        flags = COMMON_FLAGS + KERNEL_FLAGS + (SCHEDULING_FLAGS if self.accepts(SCHEDULING_FLAGS) else [])
        newest = max(os.path.getmtime(source) for source in [*included_files(unit), __file__])

        def compile_variant(path: str, precision: str) -> str:
            source, folder = [str(unit)], os.path.join(self.build_temp, f"{path}_{precision}")
            [target] = self.compiler.object_filenames(source, output_dir=folder)
            if self.force or not os.path.exists(target) or os.path.getmtime(target) < newest:
                macros = [(f"PATH_{path.upper()}", "1"), (f"PRECISION_{precision.upper()}", "1")]
                self.compiler.compile(source, folder, macros, [str(EXT)], extra_postargs=flags + VECTOR_PATHS[path])
            return target

        with ThreadPoolExecutor(self.parallel) as pool:
            jobs = [pool.submit(compile_variant, path, p) for path in VECTOR_PATHS for p in ("single", "double")]
        return [job.result() for job in jobs]

    def build_extensions(self) -> None:
        self.parallel = self.parallel or min(os.cpu_count() or 1, 8)
        openmp = ["-fopenmp"] if self.accepts(["-fopenmp"], OPENMP_PROBE) else []
        if not openmp:
            self.warn("the compiler has no OpenMP: genpy will run on one thread")
        for extension in self.extensions:
            extension.extra_compile_args += COMMON_FLAGS + openmp
            extension.extra_link_args += openmp
            if folder := KERNEL_FOLDERS.get(extension.name):
                extension.extra_objects += self.compile_kernels(folder / "variant.c")
                extension.depends += included_files(folder / "variant.c")
        super().build_extensions()


modules = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(EXT)],
        libraries=["m"],
        depends=[name for header in EXT.glob("*/interface.h") for name in included_files(header)],
    )
    for source in sorted(EXT.glob("*/*.pyx"))
]
# Holds the support code of typed memoryviews, which would otherwise be compiled into every module.
SUPPORT = Extension("genpy._ext._support", [])
directives = {
    "language_level": 3,
    "boundscheck": DEBUG,
    "initializedcheck": DEBUG,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
examples = [f"genpy.data.{folder.name}" for folder in sorted(Path("data").iterdir()) if folder.is_dir()]

setup(
    packages=[*find_packages(include=["genpy", "genpy.*"]), *examples],
    package_dir={name: f"data/{name.rpartition('.')[2]}" for name in examples},
    package_data={"genpy": ["py.typed"], "": ["*.pyi"]} | {name: ["*"] for name in examples},
    include_package_data=False,
    ext_modules=cythonize(
        [*modules, SUPPORT],
        compiler_directives=directives,
        build_dir="build/cython",
        force=DEBUG,
        shared_utility_qualified_name=SUPPORT.name,
    ),
    cmdclass={"build_ext": BuildExtensions},
)
