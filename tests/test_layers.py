"""Imports point down among the compiled modules too. import-linter checks the others, but cannot read Cython."""

import re
import tomllib

from command_line import ROOT

(CONTRACT, *_) = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
HEIGHTS = {name: -depth for depth, layer in enumerate(CONTRACT["layers"]) for name in layer.split(" | ")}
# The layer of each folder of genpy/_ext that is not named after one.
SUBJECTS = dict.fromkeys(["bias", "bonded", "cg", "implicit", "nonbonded", "pme"], "forces")
SUBJECTS |= dict.fromkeys(["constraints", "minimize", "random"], "dynamics")


def height(module):
    folder = module.removeprefix("genpy.").removeprefix("_ext.").partition(".")[0]
    return HEIGHTS[SUBJECTS.get(folder, folder)]


def test_no_module_imports_a_compiled_one_above_it_or_the_reverse():
    imports = [
        (".".join(path.relative_to(ROOT).with_suffix("").parts), imported)
        for path in (ROOT / "genpy").glob("*/**/*")
        if path.suffix in (".py", ".pyx", ".pxd")
        for imported in re.findall(r"from (genpy\.[\w.]+) c?import", path.read_text())
    ]
    assert ("genpy._ext.engine.potential", "genpy._ext.engine.term") in imports
    assert [(module, imported) for module, imported in imports if height(module) < height(imported)] == []
