"""Runs a command against a copy of genpy whose only vector path is emulated with SIMDe.

    python tools/emulate_path.py avx512 python -m pytest tests/forces

It needs a built genpy, Cython, GCC and SIMDe's headers (Debian's libsimde-dev). The kernels are those of
this checkout.
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import genpy

ROOT = Path(__file__).resolve().parent.parent
EXT = ROOT / "genpy" / "_ext"
FLAGS = ["-O1", "-fPIC", "-std=gnu11", "-fno-math-errno", "-Wno-psabi", "-Werror=implicit-function-declaration"]
DIRECTIVES = ["-X", "wraparound=False,cdivision=True,auto_pickle=False", "--shared", "genpy._ext._support"]
DISPATCH_PATHS = """
typedef struct { const char *name; const Kernels *single, *double_; int available; } VectorPath;
extern const Kernels genpy_PATH_single, genpy_PATH_double;
static int list_vector_paths(VectorPath *paths) {
    paths[0] = (VectorPath){"PATH", &genpy_PATH_single, &genpy_PATH_double, 1};
    return 1;
}
"""
SOLVENT_PATHS = """
extern const SolventKernels genpy_solvent_PATH_single, genpy_solvent_PATH_double;
static const SolventKernels *find_solvent_kernels(const char *path, int single) {
    return single ? &genpy_solvent_PATH_single : &genpy_solvent_PATH_double;
}
"""
# The modules that carry kernels: the folder of those, and what stands in for its paths.h.
MODULES = {"dispatch": ("engine", DISPATCH_PATHS), "passes": ("implicit", SOLVENT_PATHS)}


def rebuild(module: str, path: str, folder: Path) -> None:
    kernels, paths = MODULES[module]
    (folder / kernels).mkdir()
    (folder / kernels / "paths.h").write_text(
        f'#include "{EXT / kernels / "interface.h"}"' + paths.replace("PATH", path)
    )
    objects = {precision: folder / f"{precision}.o" for precision in ("SINGLE", "DOUBLE")}
    compile_kernels = ["gcc", *FLAGS, f"-I{EXT}", f"-I{ROOT / 'tools' / 'emulation'}", f"-DPATH_{path.upper()}", "-c"]
    jobs = [
        subprocess.Popen([*compile_kernels, f"-DPRECISION_{precision}", EXT / kernels / "variant.c", "-o", target])
        for precision, target in objects.items()
    ]
    if any([job.wait() for job in jobs]):
        sys.exit(f"the {path} kernels do not compile")
    source = folder / f"{module}.c"
    subprocess.run(
        [sys.executable, "-m", "cython", "-3", *DIRECTIVES, EXT / kernels / f"{module}.pyx", "-o", source],
        check=True,
        cwd=ROOT,
    )
    [library] = (folder / "genpy" / "_ext" / kernels).glob(f"{module}.*.so")
    includes = [f"-I{EXT}", f"-I{sysconfig.get_path('include')}"]
    subprocess.run(
        ["gcc", *FLAGS, *includes, "-fopenmp", "-shared", source, *objects.values(), "-o", library], check=True
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("path", choices=("avx512", "neon"))
    parser.add_argument("command", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(Path(genpy.__file__).parent, Path(folder, "genpy"))
        for module in MODULES:
            rebuild(module, arguments.path, Path(folder))
        # PYTHONSAFEPATH keeps `python -m` from finding the checkout's genpy first.
        settings = {"PYTHONPATH": folder, "PYTHONSAFEPATH": "1", "GENPY_SIMD": arguments.path}
        return subprocess.run(arguments.command, env=os.environ | settings, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
