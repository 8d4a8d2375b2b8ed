"""The log's paragraphs on the machine, the system and the time spent."""

from collections.abc import Mapping

from genpy import __version__
from genpy._ext.engine.state import Phase
from genpy.control.deck import Deck
from genpy.core.system import Terms
from genpy.engine.communicator import Communicator
from genpy.engine.hardware import Hardware
from genpy.genesis.translate import DeckSimulation

_PHASES = {
    Phase.PAIRS: "pairs",
    Phase.MESH: "pme recip",
    Phase.PAIR_LIST: "pairlist",
    Phase.BONDED: "bonded, 1-4",
    Phase.EXTERNAL: "restraint",
    Phase.CONSTRAINTS: "constraint",
    Phase.DOMAINS: "domains",
}


def paragraph(title: str, values: Mapping[str, object]) -> list[str]:
    return [title, *(f"  {name:<16}= {value!s:>10}" for name, value in values.items()), ""]


def banner(deck: Deck) -> list[str]:
    return [
        f"genpy {__version__}, {deck.dialect.name}",
        "An independent program that runs GENESIS's input. Its README says which papers to cite.",
        "",
    ]


def hardware(chosen: Hardware, world: Communicator) -> list[str]:
    values = {
        "processes": world.size,
        "OpenMP threads": chosen.threads,
        "vector path": chosen.kernels.path,
        "precision": chosen.precision,
    }
    return paragraph("Setup_Hardware> What this run uses", values)


def system(simulation: DeckSimulation) -> list[str]:
    model, mesh, layout = simulation.system, simulation.facts.pme, simulation.state.layout
    world = layout.world

    def count(*tables: Terms) -> int:
        return sum(layout.count_rows(table.atoms) for table in tables)

    molecules = {
        "num_atoms": simulation.state.n_whole,
        "num_molecules": int(world.allreduce_max(model.atoms.molecule_numbers.max(initial=0))),
        "total_charge": f"{round(float(world.allreduce_sum(layout.own(model.atoms.charges).sum())), 3) + 0.0:.3f}",
        "num_fixed_atoms": world.count(simulation.fixed.sum()),
        "num_Settle": count(simulation.rigidity.waters),
        "num_rigid_bonds": count(simulation.rigidity.bonds),
    }
    terms = {
        "bond_ene": count(model.bonds),
        "angle_ene": count(model.angles, model.cosine_angles),
        "urey_ene": count(model.urey_bradleys),
        "torsion_ene": count(model.dihedrals, model.rb_dihedrals),
        "improper_ene": count(model.impropers, model.periodic_impropers),
        "cmap_ene": count(model.cmaps),
        "nb14_calc": count(model.pairs_14),
    }
    lines = paragraph("Define_Molecule> Summary of molecules", molecules)
    lines += paragraph("Define_Enefunc> Number of Interactions in Each Term", terms)
    values: dict[str, object] = {}
    if simulation.state.periodic:
        values["box_size(x,y,z)"] = "".join(f"{edge:10.3f}" for edge in simulation.state.box)
    if mesh:
        values |= {"pme_ngrid(x,y,z)": "".join(f"{size:10d}" for size in mesh.size), "pme_alpha": f"{mesh.alpha:.5f}"}
    return lines + (paragraph("Setup_Boundary> The box", values) if values else [])


def timings(
    simulation: DeckSimulation, set_up_seconds: float, run_seconds: float, steps: int, in_sequence: float = 1
) -> list[str]:
    """The time of each phase. `in_sequence` is the number of replicas that the process has run one after another."""
    spent = {name: float(simulation.state.seconds[phase]) * in_sequence for phase, name in _PHASES.items()}
    if simulation.world.size == 1:
        del spent["domains"]
    spent["update, I/O"] = run_seconds - sum(spent.values())
    lines = [
        "Output_Time> Seconds of wall time",
        f"  total time      ={set_up_seconds + run_seconds:12.3f}",
        f"    setup         ={set_up_seconds:12.3f}",
        f"    dynamics      ={run_seconds:12.3f}",
        *(f"      {name:<12}={seconds:12.3f}" for name, seconds in spent.items()),
    ]
    if simulation.deck.has("DYNAMICS") and steps:
        simulated_ns = steps * simulation.deck["DYNAMICS"].real("timestep") / 1000
        lines.append(f"  ns/day          ={simulated_ns * 86400 / run_seconds:12.3f}")
    return lines
