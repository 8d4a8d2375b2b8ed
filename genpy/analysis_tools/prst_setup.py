"""prst_setup: one process reads the whole system, and writes it as a restart file for each partition."""

import os
from dataclasses import replace

from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.tool import Tool
from genpy.genesis.parallel_io.prst_dialect import PRST_SETUP, TEMPLATE, file_count
from genpy.run.console import log
from genpy.run.output_paths import check_outputs


def _set_up(job: Job) -> None:
    import numpy as np

    from genpy.core.partition import split_partition
    from genpy.formats.genesis.per_rank_rst import digest, per_rank_name, write_per_rank_rst
    from genpy.formats.genesis.rst import check_rst_name
    from genpy.formats.structure.pdb import write_pdb
    from genpy.genesis.parallel_io.file_owners import choose_file_grid, file_owners
    from genpy.genesis.parallel_io.read import is_per_atom
    from genpy.genesis.parallel_io.whole_system import read_whole_system

    deck, output, count = job.deck, job.deck["OUTPUT"], file_count(job.deck)
    pattern, pdb = output.text("rstfile"), output.text("pdbfile")
    check_rst_name(pattern)
    paths = [per_rank_name(pattern, index, count) for index in range(count)]
    if os.path.realpath(deck["INPUT"].text("rstfile")) == os.path.realpath(pattern):
        raise output.error("rstfile", f"{pattern} is also an input. Give rstfile another name.")
    files = [("rstfile", path) for path in paths] + [("pdbfile", pdb)] * bool(pdb)
    check_outputs([(path, keyword, output.place(keyword)) for keyword, path in files], job.files_read(), job.overwrite)

    log("[STEP1] Read the System", "")
    whole, restart = read_whole_system(deck)
    log(*(f"Note> {note}" for note in deck.notes))

    box = restart.box if restart.box.any() else None
    asked = tuple(deck["BOUNDARY"].integer(f"domain_{axis}") for axis in "xyz")
    grid = choose_file_grid(count, asked, np.ptp(whole.positions, axis=0) if box is None else box)
    light_limit = deck["CONSTRAINTS"].real("hydrogen_mass_upper_bound")
    owners = file_owners(whole.system, whole.positions, box, grid, light_limit)
    sizes = np.bincount(owners, minlength=count)
    summary = {
        "num_atoms": whole.total_atoms,
        "num_groups": len(whole.groups),
        "velocities": "none" if restart.velocities is None else "kept",
        "files (x,y,z)": " ".join(map(str, grid)),
        "atoms in a file": f"{sizes.min()} to {sizes.max()}",
    }
    lines = [f"  {name:<15} = {value}" for name, value in summary.items()]
    log("", "[STEP2] Write the Per-Rank Restart Files", "", *lines, "")

    # Files of two set-ups must not pass for one set, whatever the two differ in.
    atoms, groups = whole.system.atoms, (members for _, members in whole.groups.values())
    token = digest(whole.positions, owners, atoms.charges, atoms.masses, whole.system.lennard_jones.c12, *groups)
    forcefield = deck["ENERGY"].text("forcefield")
    for index, partition in enumerate(split_partition(whole, owners, count)):
        rows = partition.numbers
        extra = {name: array[rows] if is_per_atom(name, [restart]) else array for name, array in restart.extra.items()}
        velocities = None if restart.velocities is None else restart.velocities[rows]
        share = replace(restart, positions=partition.positions, velocities=velocities, extra=extra)
        write_per_rank_rst(paths[index], partition, share, index, count, forcefield=forcefield, token=token)
    log(f"Wrote {paths[0]}" + (f" to {paths[-1]}" if count > 1 else ""))
    if pdb:
        write_pdb(pdb, atoms, whole.positions, None)
        log(f"Wrote {pdb}")


TOOL = Tool(
    "prst_setup",
    "Writes a system as per-rank restart files, which spdyn reads on any number of ranks.",
    _set_up,
    sections=PRST_SETUP.sections,
    rules=PRST_SETUP.rules,
    template=TEMPLATE,
    reads_frames=False,
    standalone=True,
)
