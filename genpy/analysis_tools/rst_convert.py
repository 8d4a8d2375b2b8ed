"""rst_convert: the converter of restart files."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genpy.analysis_tools.shared.conversion import PBC_CORRECT, RENAME_RES, wrapping_needs_molecules
from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.sections import (
    COORDINATES,
    TOPOLOGIES,
    first_given,
    input_section,
    one_file_of_each_kind,
    option_section,
    require_file,
    structure_is_named,
)
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.deck import Deck
from genpy.control.schema import FileName, Key, SectionSchema, When
from genpy.core.errors import InputError
from genpy.formats.text.numbered_names import is_numbered, numbered_name
from genpy.formats.text.output import write_file
from genpy.run.console import log

if TYPE_CHECKING:
    from genpy.analysis.structure import ReferenceStructure
    from genpy.formats.genesis.rst import Restart

_FILES_OF_FORMAT = {
    "PDB": ("pdbfile",),
    "GENESIS": ("rstfile",),
    "CHARMM": ("crdfile",),
    "AMBER": ("ambcrdfile",),
    "NAMD": ("coorfile", "velfile", "xscfile"),
}
_FROM_NAMD = When("rstin_format", ("NAMD",))
_TO_NAMD = When("rstout_format", ("NAMD",))

_INPUT = input_section(
    Key("rstfile", str, help="the restart file; {} stands for the replica"),
    Key("coorfile", FileName, help="NAMD's binary coordinates"),
    Key("velfile", FileName, help="NAMD's binary velocities"),
    Key("xscfile", FileName, help="NAMD's box"),
)
_OUTPUT = SectionSchema(
    "OUTPUT",
    "The files of rstout_format. {} stands for the replica.",
    tuple(Key(name, str, help=f"for {kind}") for kind, names in _FILES_OF_FORMAT.items() for name in names),
)
_OPTION = option_section(
    "The formats. The shift comes before the wrapping.",
    Key("rstin_format", str, "GENESIS", "of the input", choices=("GENESIS", "NAMD")),
    Key("rstout_format", str, "PDB", "of the output", choices=tuple(_FILES_OF_FORMAT)),
    Key("rstout_type", str, "AUTO", "kind of run that NAMD's files stand for", choices=("AUTO", "MIN", "MD", "REMD")),
    Key("nreplicas", int, -1, "how many replicas to convert; by default all"),
    Key("shift_coord", float, (), "added to every position", "Å", many=True),
    PBC_CORRECT,
    RENAME_RES,
    Key("min_energy", float, 0.0, "energy of the minimisation", "kcal/mol", when=_FROM_NAMD),
    Key("min_delta_r", float, 0.0, "its step length", "Å", when=_FROM_NAMD),
    Key("md_iseed", int, 0, "seed of the run", when=_FROM_NAMD),
    Key("md_thermo_moment", float, 0.0, "momentum of its thermostat", when=_FROM_NAMD),
    Key("md_baro_moment", float, (0.0, 0.0, 0.0), "that of its barostat", many=True, when=_FROM_NAMD),
    Key("namd_step", int, 0, "step in xscfile", at_least=0, when=_TO_NAMD),
    *(Key(f"namd_origin{axis}", float, 0.0, "origin of the box in xscfile", "Å", when=_TO_NAMD) for axis in "xyz"),
)


def _has_replicas(deck: Deck) -> bool:
    return is_numbered(deck["INPUT"].text("rstfile"))


def _input_suits_its_format(deck: Deck) -> None:
    files, option = deck["INPUT"], deck["OPTION"]
    kind, run = option.text("rstin_format"), option.text("rstout_type")
    used = _FILES_OF_FORMAT[kind]
    for name in (*_FILES_OF_FORMAT["GENESIS"], *_FILES_OF_FORMAT["NAMD"]):
        if name in used and (name != "velfile" or run == "MD"):
            require_file(deck, "INPUT", name, f"for rstin_format = {kind}")
        elif name not in used and files.given(name):
            files.drop(name, f"rstin_format is {kind}")
    if run == "REMD" and not _has_replicas(deck):
        option.refuse("rstout_type", "rstout_type = REMD needs {} in rstfile, where the replica's number goes.")
    elif kind == "GENESIS" and run in ("MIN", "MD"):
        option.drop("rstout_type", "a restart file of GENESIS keeps its kind")
    if option.integer("nreplicas") > 0 and not _has_replicas(deck):
        option.drop("nreplicas", "rstfile has no {}")


def _output_suits_its_format(deck: Deck) -> None:
    output, kind = deck["OUTPUT"], deck["OPTION"].text("rstout_format")
    for name in output.given_names():
        if name not in _FILES_OF_FORMAT[kind]:
            output.drop(name, f"rstout_format is {kind}")
    for name in _FILES_OF_FORMAT[kind]:
        require_file(deck, "OUTPUT", name, f"for rstout_format = {kind}")
        if _has_replicas(deck) and not is_numbered(output.text(name)):
            output.refuse(name, f"rstfile has {{}}, so {name} needs it too, where the replica's number goes.")


def _atoms_are_named(deck: Deck) -> None:
    one_file_of_each_kind(deck)
    if first_given(deck, TOPOLOGIES):
        return
    if first_given(deck, COORDINATES):
        structure_is_named(deck)
    elif (kind := deck["OPTION"].text("rstout_format")) in ("PDB", "CHARMM"):
        deck["INPUT"].refuse("pdbfile", f"{kind} output names its atoms. Give pdbfile or a topology in [INPUT].")


def _vectors_are_whole(deck: Deck) -> None:
    for name in ("shift_coord", "md_baro_moment"):
        if len(deck["OPTION"].reals(name)) not in (0, 3):
            deck["OPTION"].refuse(name, f"{name} needs three numbers, as in 0.0 0.0 0.0.")


def _convert(job: Job) -> None:
    from genpy.analysis_tools.shared.structure import read_structure, renamed
    from genpy.formats.genesis.rst import check_rst_name, read_rst

    deck, kind = job.deck, job.deck["OPTION"].text("rstout_format")
    structure = renamed(deck, read_structure(deck)) if first_given(deck, (*TOPOLOGIES, *COORDINATES)) else None
    sources = [deck["INPUT"].text("rstfile") or deck["INPUT"].text("coorfile")]
    targets = {keyword: [job.path(keyword)] for keyword in _FILES_OF_FORMAT[kind]}
    if _has_replicas(deck):
        first, count = numbered_name(sources[0], 1), deck["OPTION"].integer("nreplicas")
        if not (replicas := range(1, (count if count > 0 else read_rst(first).n_replicas) + 1)):
            message = "the file does not say how many replicas there are. Give nreplicas in [OPTION]."
            raise InputError(message, first)
        sources = [numbered_name(sources[0], replica) for replica in replicas]
        # CHARMM counts its replicas from 0.
        targets = {name: [numbered_name(job.path(name), n - (kind == "CHARMM")) for n in replicas] for name in targets}
    # All are checked before the first is written, and read again then, so that only one is held.
    for source in sources:
        _read(deck, source, structure)
    for path in targets.get("rstfile", ()):
        check_rst_name(path)
    job.claim(sources, targets)
    for source, *paths in () if job.check_only else zip(sources, *targets.values(), strict=True):
        _write(deck, _read(deck, source, structure), structure, paths)
        log(f"  {source} is written as {', '.join(paths)}")


def _read(deck: Deck, path: str, structure: ReferenceStructure | None) -> Restart:
    """Reads one restart file, and shifts and wraps its positions."""
    from genpy.analysis.pbc import Wrapping
    from genpy.core.arrays import floats
    from genpy.formats.genesis.rst import read_rst

    option = deck["OPTION"]
    restart = _read_namd(deck) if option.text("rstin_format") == "NAMD" else read_rst(path)
    if structure and len(structure) != len(restart.positions):
        keyword = first_given(deck, (*TOPOLOGIES, *COORDINATES))
        message = f"{path} has {len(restart.positions)} atoms, but {deck['INPUT'].text(keyword)} has {len(structure)}."
        raise deck["INPUT"].error(keyword, f"{message} Use files of one system.")
    restart.positions = floats(restart.positions + (option.reals("shift_coord") or 0))
    if structure and option.text("pbc_correct") == "MOLECULE":
        if restart.box.min() <= 0:
            raise option.error("pbc_correct", f"{path} has no box to wrap molecules into. Set pbc_correct = NO.")
        Wrapping(structure.atoms).apply(restart.positions[None], restart.box[None])
    return restart


def _read_namd(deck: Deck) -> Restart:
    from genpy.core.arrays import floats
    from genpy.formats.charmm import namd
    from genpy.formats.genesis.rst import Restart, RestartKind

    files, option = deck["INPUT"], deck["OPTION"]
    positions, velocities = namd.read_vectors(files.text("coorfile")), None
    if files.text("velfile") and option.text("rstout_type") != "MIN":
        velocities = namd.read_vectors(files.text("velfile"))
        if len(velocities) != len(positions):
            message = f"velfile has {len(velocities)} atoms, but coorfile has {len(positions)}. Use files of one run."
            raise files.error("velfile", message)
    return Restart(
        RestartKind.MINIMIZATION if velocities is None else RestartKind.MD,
        positions,
        velocities,
        namd.read_box(files.text("xscfile")),
        iseed=option.integer("md_iseed"),
        thermostat_momentum=option.real("md_thermo_moment"),
        barostat_momentum=floats(option.reals("md_baro_moment")),
        energy=option.real("min_energy"),
        delta_r=option.real("min_delta_r"),
    )


def _write(deck: Deck, restart: Restart, structure: ReferenceStructure | None, paths: list[str]) -> None:
    import numpy as np

    from genpy.formats.amber.inpcrd import write_amber_restart
    from genpy.formats.charmm import crd, namd
    from genpy.formats.genesis.rst import RestartKind, write_rst
    from genpy.formats.structure.pdb_models import pdb_of_restart

    option, positions = deck["OPTION"], restart.positions
    kind = option.text("rstout_format")
    velocities = None if restart.kind is RestartKind.MINIMIZATION else restart.velocities
    if kind == "GENESIS":
        write_rst(paths[0], restart)
    elif kind == "AMBER":
        write_amber_restart(paths[0], positions, velocities, restart.box)
    elif kind == "NAMD":
        namd.write_vectors(paths[0], positions)
        namd.write_vectors(paths[1], np.zeros_like(positions) if velocities is None else velocities)
        origin = np.array([option.real(f"namd_origin{axis}") for axis in "xyz"])
        namd.write_box(paths[2], option.integer("namd_step"), restart.box, origin)
    else:
        assert structure  # the dialect asks for it
        if kind == "CHARMM":
            crd.write_crd(paths[0], structure.atoms, positions)
        else:
            write_file(paths[0], pdb_of_restart(structure.atoms, positions, structure.chains, restart.box))


TOOL = Tool(
    "rst_convert",
    "Converts restart files to PDB and to the forms of other programs.",
    _convert,
    sections=(_INPUT, _OUTPUT, _OPTION),
    rules=(
        _input_suits_its_format,
        _output_suits_its_format,
        _atoms_are_named,
        _vectors_are_whole,
        wrapping_needs_molecules,
    ),
    template={
        "INPUT": {"rstfile": "md.rst", "psffile": "system.psf", "pdbfile": "system.pdb"},
        "OUTPUT": {"pdbfile": "last.pdb"},
        "OPTION": dict.fromkeys(("rstin_format", "rstout_format", "pbc_correct")),
    },
    reads_frames=False,
)
