"""RedENM's work and its files."""

import numpy as np

from genpy.core.arrays import Floats, floats
from genpy.core.errors import InputError, Place, warn
from genpy.redmd.files.bead_frames import xyz_frame
from genpy.redmd.geometry import typed_pairs
from genpy.redmd.model import Beads
from genpy.redmd.models.networks import refuse_overlaps
from genpy.redmd.models.reduction import BEAD_NAMES, masses_of, read_atom_records, reduce_atoms
from genpy.redmd.normal_modes import N_RIGID_MODES, ElasticModes, elastic_modes, hessian
from genpy.redmd.programs import command, tables
from genpy.redmd.programs.enm import Dialogue
from genpy.run.output_paths import protect_inputs

_FRAMES_PER_PERIOD = 20


def analyse(path: str, dialogue: Dialogue) -> None:
    protect_inputs([path], ["Reduced.pdb"])
    beads = reduce_atoms(read_atom_records(path, names=BEAD_NAMES)).beads
    refuse_overlaps(beads)
    size, is_phosphorus = beads.positions.size, beads.names == "P"
    cutoffs = np.zeros(3)
    for kind, pair in enumerate(["CA_CA", "CA_P", "P_P"] if is_phosphorus.any() else ["CA_CA"]):
        cutoffs[kind] = dialogue.ask(f"cutoff_{pair}")
        dialogue.say(f"Cutoff for {pair.replace('_', ':')} pairs set to: {cutoffs[kind]:f} [A]")
    is_weighted = dialogue.ask("mwa")
    masses = masses_of(beads) if is_weighted else np.ones(len(beads))
    dialogue.say("Mass weighted analysis will be performed" if is_weighted else "Every bead has unit mass")
    dialogue.say(f"RMSD change set to: {(amplitude := dialogue.ask('motion_scale')):f}")
    dialogue.say(f"Interactions scaling factor set to: {(power := dialogue.ask('p')):f}")
    dialogue.say("ANM model will be used" if power else "ENM (harmonic) model will be used")
    dialogue.say(f"Computing Hessian {size}x{size} matrix.")
    matrix = hessian(beads.positions, typed_pairs(beads.positions, is_phosphorus, cutoffs)[0], power, masses)

    n_modes = _mode_count(dialogue, "NUM_eig", size)
    dialogue.say(f"{'All' if n_modes == size else n_modes} eigenvalues will be computed")
    n_movies = min(int(dialogue.ask("NUM_traj")), n_modes - N_RIGID_MODES)
    dialogue.say(f"Number of trajectories set to {n_movies}")
    dialogue.say(f"Number of lowest modes set to {(n_used := _mode_count(dialogue, 'cutoff', n_modes))}")
    dialogue.say(f"Temperature set to: {(temperature := dialogue.ask('Temp')):f}")

    modes = elastic_modes(matrix, beads.positions, masses, n_modes)
    _check_rigidity(modes, n_used, Place(path))
    tables.write_upper_triangle("H_matrix.dat", matrix)
    _write_tables(beads, modes, modes.b_factors(n_used, temperature))
    for mode in range(N_RIGID_MODES, N_RIGID_MODES + n_movies):
        _write_movie(f"{mode}.xyz", beads, modes.displacements(mode), amplitude)
    dialogue.say("Done.")
    command.emit("\n".join([command.provenance("RedENM"), *dialogue.transcript, ""]).encode(errors="replace"), "log")


def _mode_count(dialogue: Dialogue, name: str, available: int) -> int:
    count = min(int(dialogue.ask(name)) or available, available)
    if count <= N_RIGID_MODES:
        raise InputError(
            f"{name} leaves {count} modes, but the first {N_RIGID_MODES} move the molecule as a whole. Ask for more."
        )
    return count


def _check_rigidity(modes: ElasticModes, n_used: int, place: Place) -> None:
    n_zero = int((modes.values == 0).sum())
    remedy = "Parts of the network move freely: raise the cutoff, or remove loose ends."
    if n_zero >= n_used:
        raise InputError(f"the lowest {n_zero} eigenvalues are all zero. {remedy}", place)
    if n_zero > N_RIGID_MODES:
        warn(f"{n_zero} eigenvalues are zero, not {N_RIGID_MODES}, and the B-factors leave them out. {remedy}", place)


def _write_tables(beads: Beads, modes: ElasticModes, b_factors: Floats) -> None:
    frequencies = floats(np.sqrt(modes.values / modes.values[modes.values > 0][0]))
    tables.write_numbered("Masses.dat", "bead mass", modes.masses)
    tables.write_numbered("Frequencies.dat", "mode eigenvalue relative_frequency", modes.values, frequencies, first=0)
    tables.write_vectors("Eigenvectors.dat", modes.vectors, "each x, y and z", first=0)
    tables.write_numbered("Collectivity.dat", "mode collectivity", modes.collectivities(), first=0)
    tables.write_numbered("B_factors.dat", "bead B", b_factors)
    tables.write_numbered("B_factors_norm.dat", "bead B/mean", b_factors / b_factors.mean())
    tables.write_beads("Reduced.pdb", beads, b_factors)


def _write_movie(path: str, beads: Beads, displacements: Floats, amplitude: float) -> None:
    """Write one period, whose turning points have the RMSD `amplitude`. The frames' numbers stand in for times."""
    step = displacements * amplitude * np.sqrt(len(beads)) / np.linalg.norm(displacements)
    swings = np.sin(2 * np.pi * np.arange(_FRAMES_PER_PERIOD) / _FRAMES_PER_PERIOD)
    frames = [xyz_frame(beads.names, beads.positions + swing * step, path, n) for n, swing in enumerate(swings)]
    command.emit(b"".join(frames), path)
