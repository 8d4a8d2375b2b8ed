"""The work of rst_convert."""

import numpy as np

from genpy.analysis.pbc import Wrapping
from genpy.analysis.structure import Structure
from genpy.analysis_tools.shared.input import COORDINATES, TOPOLOGIES, first_given
from genpy.analysis_tools.shared.job import Job, log
from genpy.analysis_tools.shared.plan_structure import read_structure, renamed
from genpy.analysis_tools.shared.rst_dialect import FILES_OF_FORMAT, has_replicas
from genpy.control.deck import Deck
from genpy.core.arrays import floats
from genpy.core.errors import InputError, Place
from genpy.formats.amber.amber_restart import write_amber_restart
from genpy.formats.charmm import namd
from genpy.formats.charmm.crd import write_crd
from genpy.formats.genesis.rst import Restart, RestartKind, check_rst_name, read_rst, write_rst
from genpy.formats.structure.pdb_models import pdb_of_restart
from genpy.formats.text.numbered_names import numbered_name
from genpy.formats.text.output import replacing


def convert_restarts(job: Job) -> None:
    job.begin()
    deck, kind = job.deck, job.deck["OPTION"].text("rstout_format")
    structure = renamed(deck, read_structure(deck)) if first_given(deck, (*TOPOLOGIES, *COORDINATES)) else None
    sources = [deck["INPUT"].text("rstfile") or deck["INPUT"].text("coorfile")]
    targets = {keyword: [job.path(keyword)] for keyword in FILES_OF_FORMAT[kind]}
    if has_replicas(deck):
        replicas = range(1, _count_replicas(deck) + 1)
        sources = [numbered_name(sources[0], replica) for replica in replicas]
        # CHARMM counts its replicas from 0.
        targets = {name: [numbered_name(job.path(name), n - (kind == "CHARMM")) for n in replicas] for name in targets}
    # All are checked before the first is written, and read again then, so that only one is held.
    for source in sources:
        _placed(deck, source, structure)
    for path in targets.get("rstfile", ()):
        check_rst_name(path)
    job.claim(sources, targets)
    for source, *paths in () if job.check_only else zip(sources, *targets.values(), strict=True):
        _write(deck, _placed(deck, source, structure), structure, paths)
        log(f"  {source} is written as {', '.join(paths)}")


def _count_replicas(deck: Deck) -> int:
    if (given := deck["OPTION"].integer("nreplicas")) > 0:
        return given
    first = numbered_name(deck["INPUT"].text("rstfile"), 1)
    if (stored := read_rst(first).n_replicas) < 1:
        raise InputError("the file does not say how many replicas there are. Give nreplicas in [OPTION].", Place(first))
    return stored


def _placed(deck: Deck, path: str, structure: Structure | None) -> Restart:
    option = deck["OPTION"]
    restart = _read_namd(deck) if option.text("rstin_format") == "NAMD" else read_rst(path)
    if structure and len(structure) != len(restart.positions):
        keyword = first_given(deck, (*TOPOLOGIES, *COORDINATES))
        message = f"{path} has {len(restart.positions)} atoms, but {deck['INPUT'].text(keyword)} has {len(structure)}."
        raise InputError(f"{message} Use files of one system.", deck["INPUT"].place(keyword))
    restart.positions = floats(restart.positions + (option.reals("shift_coord") or 0))
    if structure and option.text("pbc_correct") == "MOLECULE":
        if restart.box.min() <= 0:
            message = f"{path} has no box to wrap molecules into. Set pbc_correct = NO."
            raise InputError(message, option.place("pbc_correct"))
        Wrapping(structure.atoms).apply(restart.positions[None], restart.box[None])
    return restart


def _read_namd(deck: Deck) -> Restart:
    files, option = deck["INPUT"], deck["OPTION"]
    positions, velocities = namd.read_vectors(files.text("coorfile")), None
    if files.text("velfile") and option.text("rstout_type") != "MIN":
        velocities = namd.read_vectors(files.text("velfile"))
        if len(velocities) != len(positions):
            message = f"velfile has {len(velocities)} atoms, but coorfile has {len(positions)}. Use files of one run."
            raise InputError(message, files.place("velfile"))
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


def _write(deck: Deck, restart: Restart, structure: Structure | None, paths: list[str]) -> None:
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
        origin = floats([option.real(f"namd_origin{axis}") for axis in "xyz"])
        namd.write_box(paths[2], option.integer("namd_step"), restart.box, origin)
    else:
        assert structure  # the dialect asks for it
        if kind == "CHARMM":
            write_crd(paths[0], structure.atoms, positions)
        else:
            with replacing(paths[0]) as file:
                file.write(pdb_of_restart(structure.atoms, positions, structure.chains, restart.box))
