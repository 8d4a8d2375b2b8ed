"""[INPUT] and [OUTPUT]: their keywords and rules."""

import os

from genpy.control import features
from genpy.control.deck import Deck
from genpy.control.errors import either
from genpy.control.schema import FileName, Key, SectionSchema, When
from genpy.genesis.parallel_io import rules as per_rank
from genpy.genesis.sections import implicit
from genpy.genesis.sections.cg import BEAD_FORCEFIELDS

_CHARMM = When("forcefield", ("CHARMM", "CHARMM19", "KBGO"), "ENERGY")
_AMBER = When("forcefield", ("AMBER",), "ENERGY")
_GROMACS = When("forcefield", ("GROAMBER", "GROMARTINI", *BEAD_FORCEFIELDS), "ENERGY")
SELFILE = Key("selfile", FileName, help="GENESIS's list of groups, which per-rank files hold themselves", inert=True)

INPUT = SectionSchema(
    "INPUT",
    "The files that a run reads. Relative paths start in the folder where the program runs.",
    (
        Key("topfile", FileName, (), "CHARMM residue topologies", many=True, when=_CHARMM),
        Key("parfile", FileName, (), "CHARMM parameters", many=True, when=_CHARMM),
        Key("strfile", FileName, (), "CHARMM stream files", many=True, when=_CHARMM),
        Key("psffile", FileName, help="CHARMM or X-PLOR structure", when=_CHARMM),
        Key("prmtopfile", FileName, help="AMBER topology and parameters", when=_AMBER),
        Key("grotopfile", FileName, help="GROMACS topology and parameters", when=_GROMACS),
        Key("pdbfile", FileName, help="coordinates as PDB"),
        Key("crdfile", FileName, help="coordinates as CHARMM crd", when=_CHARMM),
        Key("ambcrdfile", FileName, help="coordinates as AMBER inpcrd", when=_AMBER),
        Key("grocrdfile", FileName, help="coordinates as GROMACS gro", when=_GROMACS),
        Key("rstfile", FileName, help="restart file to continue from; with (), a set of per-rank files"),
        Key("reffile", FileName, help="reference structure for restraints, as PDB"),
        Key("ambreffile", FileName, help="reference structure as AMBER inpcrd"),
        Key("groreffile", FileName, help="reference structure as GROMACS gro"),
        Key("modefile", FileName, help="principal components for PC restraints"),
        Key("spotfile", FileName, help="centres and radii of spheres", when=When("spherical_pot", section="BOUNDARY")),
        Key("gprfile", FileName, help="parameters of a Go model", needs=features.GPR_FILES),
        implicit.EEF1_FILE,
        Key("localresfile", FileName, help="harmonic restraints on bonds, angles and dihedrals of single atoms"),
        SELFILE,
        Key("fitfile", FileName, help="structure that path images are fitted to", needs=features.RPATH),
        Key("rstmepfile", FileName, help="minimum-energy path to continue from", needs=features.RPATH),
        Key("tablefile", FileName, help="tabulated pair potential", needs=features.USER_TABLES),
        Key("morphfile", FileName, help="target distances", needs=features.MORPHING),
        Key("minfofile", FileName, help="normal modes", needs=features.VIBRATION),
    ),
)

OUTPUT = SectionSchema(
    "OUTPUT",
    "The files that a run writes. The log goes to standard output.",
    (
        Key("dcdfile", FileName, help="trajectory of coordinates; with (), one for each rank"),
        Key("dcdvelfile", FileName, help="trajectory of velocities; with (), one for each rank"),
        Key("rstfile", FileName, help="restart file; with (), one for each rank"),
        Key("pdbfile", FileName, help="latest coordinates as PDB"),
        Key("logfile", FileName, help="log of each replica; a single run logs to standard output"),
        Key("remfile", FileName, help="parameter history of each replica", needs=features.REMD),
        Key("enefile", FileName, help="energies at every solute temperature", needs=features.SOLUTE_TEMPERING),
        SELFILE,
        Key("rpathfile", FileName, help="images of the path", needs=features.RPATH),
        Key("rpathlogfile", FileName, help="convergence of the path", needs=features.RPATH),
        Key("rstmepfile", FileName, help="restart file of the path", needs=features.RPATH),
        Key("mfrcfile", FileName, help="mean forces along the path", needs=features.RPATH),
        Key("minfofile", FileName, help="normal modes", needs=features.VIBRATION),
        Key("gamdfile", FileName, help="updated boost parameters", needs=features.GAMD),
        Key("fepfile", FileName, help="energy differences between windows", needs=features.ALCHEMY),
    ),
)

# For each family of force fields: lists of keywords, of which a deck needs one from each.
_NEEDED_FILES = {
    _CHARMM: (("psffile",), ("parfile", "strfile"), ("pdbfile", "crdfile")),
    _AMBER: (("prmtopfile",), ("ambcrdfile", "pdbfile")),
    _GROMACS: (("grotopfile",), ("grocrdfile", "pdbfile")),
}
PERIODS = {"dcdfile": "crdout_period", "dcdvelfile": "velout_period", "rstfile": "rstout_period"}


def forcefield_has_its_files(deck: Deck) -> None:
    """Check that the system's files are named. Per-rank restart files stand for all of them."""
    per_rank.patterns_are_allowed(deck)
    per_rank.restart_fits_per_rank_files(deck)
    if per_rank.is_per_rank(deck["INPUT"], "rstfile"):
        per_rank.system_comes_from_the_set(deck)
    else:
        topology_is_named(deck)


def topology_is_named(deck: Deck) -> None:
    forcefield = deck["ENERGY"].text("forcefield")
    needed = next((lists for family, lists in _NEEDED_FILES.items() if forcefield in family.values), ())
    if forcefield == "KBGO" and deck["INPUT"].text("grotopfile"):
        needed = _NEEDED_FILES[_GROMACS]
    for names in needed:
        if not any(deck["INPUT"].text(name) for name in names):
            deck["INPUT"].refuse(names[0], f"forcefield = {forcefield} needs {either(names)}. Give it in [INPUT].")


def named_outputs_come_at_the_end(deck: Deck) -> None:
    """Write a file that has no period once, after the last step, as in atdyn."""
    run = deck.run_section()
    for name, period in PERIODS.items():
        if run.schema.find(period) and deck["OUTPUT"].text(name) and run.integer(period) == 0:
            run.override(period, run.integer("nsteps"), f"{name} is named, so it is written at the last step")


def outputs_match_their_periods(deck: Deck) -> None:
    run, output = deck.run_section(), deck["OUTPUT"]
    for name, period in PERIODS.items():
        steps = run.integer(period) if run.schema.find(period) else 0
        if steps and not output.text(name):
            run.refuse(period, f"{period} = {steps} needs {name} in [OUTPUT]. Name the file, or set the period to 0.")
        elif not steps and output.text(name):
            output.note(name, f"{name} is not written: [{run.schema.name}] sets no {period}.")
    if output.text("logfile") and not deck.has("REMD"):
        output.note("logfile", "logfile has no effect: the log of a single run goes to standard output.")


def outputs_are_distinct(deck: Deck) -> None:
    output = deck["OUTPUT"]
    writers: dict[str, str] = {}
    for name in filter(output.text, filter(output.is_sound, output.given_names())):
        path = os.path.normpath(output.text(name))
        if path != os.devnull and writers.setdefault(path, name) != name:
            output.refuse(name, f"{name} names the same file as {writers[path]}. Give each its own.")
