"""The files that a program makes. All are composed before any is written, so that a fault leaves nothing behind."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from genpy.builder.coordinate_files import gro_text
from genpy.builder.model import Model
from genpy.builder.param_files import due_param_files
from genpy.builder.topology_files import itp_text, top_text
from genpy.formats.text.output import write_file, writing
from genpy.run.output_paths import check_outputs


def without_ending(path: str) -> str:
    """Drops an ending such as .pdb, .pdb1 or .cif.gz, but not the .5 of `density0.5`."""
    return re.sub(r"\.[A-Za-z]\w{1,4}$", "", path.removesuffix(".gz"))


def system_name(prefix: str) -> str:
    """The system's name, as one word that a topology can hold."""
    return re.sub(r"[^\w.+-]", "_", os.path.basename(prefix), flags=re.ASCII) or "model"


@dataclass
class Products:
    texts: dict[Path, str] = field(default_factory=dict)
    param_texts: dict[Path, str] = field(default_factory=dict)

    def add(self, path: str, text: str) -> None:
        self.texts[Path(path)] = text

    def add_model(self, prefix: str, model: Model, param_source: Path | None, electrostatics: bool) -> None:
        """Add the files that a run needs: top, itp, gro and the param files."""
        name, beads, itp = system_name(prefix), model.beads, Path(f"{prefix}.itp")
        self.add(f"{prefix}.top", top_text(name, itp.name, int(beads.chains[-1]) if electrostatics else 0))
        self.add(f"{prefix}.itp", itp_text(name, model))
        self.add(f"{prefix}.gro", gro_text(name, beads.labels, beads.positions))
        self.param_texts = due_param_files(itp.parent / "param", param_source, model.needs_flexible_tables())

    def write(self, inputs: Iterable[str | None]) -> list[str]:
        """Write the files and return their names. As in genesis_cg_tool they replace earlier results, never inputs."""
        check_outputs([(os.fspath(path), "the output", None) for path in self.texts], filter(None, inputs), True)
        for path, text in (self.texts | self.param_texts).items():
            if path in self.param_texts:
                with writing(path):
                    path.parent.mkdir(exist_ok=True)
            write_file(path, text.encode(errors="surrogateescape"))
        return [os.fspath(path) for path in self.texts | self.param_texts]
