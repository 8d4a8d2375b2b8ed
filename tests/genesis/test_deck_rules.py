"""Defaults that follow from other keywords, and cross-checks. Expected values are those of GENESIS 2.1.5."""

import pytest

from genpy.control.deck import parse_deck
from genpy.core.errors import InputError
from genpy.genesis.dialects import ATDYN, SPDYN

BOTH = (ATDYN, SPDYN)
# A "/" separates lines.
FILES = "[INPUT]/parfile=p/psffile=s/pdbfile=c/prmtopfile=a/grotopfile=g/"
MD = FILES + "rstfile=r/[DYNAMICS]/"
MIN = FILES + "rstfile=r/[MINIMIZE]/"
OPEN = FILES + "[ENERGY]/electrostatic=CUTOFF/[DYNAMICS]/[BOUNDARY]/type=NOBC/"
GROUPS = MD + "[INPUT]/reffile=r/[SELECTION]/group1=all/group2=heavy/[RESTRAINTS]/"
ONE = GROUPS + "nfunctions=1/constant1=1/"
RMSD = ONE + "function1=RMSDMASS/reference1=0/select_index1=2/"
DIST = ONE + "function1=DIST/reference1=5/"


def parse(text, dialect):
    return parse_deck(text.split("/"), "inp", dialect)


@pytest.mark.parametrize(
    ("text", "keyword", "in_atdyn", "in_spdyn"),
    [
        (MD, "DYNAMICS integrator", "LEAP", "VVER"),
        (MD, "ENERGY water_model", "TIP3", "NONE"),
        (MD + "[ENERGY]/pme_nspline=5", "ENERGY pme_nspline", "5", "5"),
        (MD + "integrator=LEAP/[CONSTRAINTS]/rigid_bond=YES/[ENSEMBLE]/group_tp=YES", "ENSEMBLE group_tp", "NO", "NO"),
        (MD + "thermostat_period=5/[ENSEMBLE]/ensemble=NVT/tpcontrol=LANGEVIN", "DYNAMICS thermostat_period", "1", "1"),
        (MD + "[ENERGY]/electrostatic=CUTOFF/water_model=TIP3", "ENERGY water_model", "NONE", "NONE"),
        (MD + "[ENERGY]/forcefield=AMBER/cutoffdist=8", "ENERGY switchdist", "8.0", "8.0"),
        (MD + "[ENERGY]/forcefield=AMBER", "ENERGY dispersion_corr", "EPRESS", "EPRESS"),
        (MD + "[ENERGY]/forcefield=AMBER/vdw_force_switch=YES", "ENERGY vdw_force_switch", "NO", "NO"),
        (OPEN + "[ENERGY]/forcefield=AMBER/vdw_force_switch=YES", "ENERGY vdw_force_switch", "YES", "YES"),
        (OPEN + "[ENERGY]/forcefield=AMBER/dispersion_corr=EPRESS", "ENERGY dispersion_corr", "NONE", "NONE"),
        (MD + "[ENERGY]/dispersion_corr=EPRESS", "ENERGY dispersion_corr", "NONE", "NONE"),
        (MD + "[ENERGY]/forcefield=GROAMBER/dispersion_corr=ENERGY", "ENERGY dispersion_corr", "ENERGY", "ENERGY"),
        (MD + "[ENERGY]/forcefield=CHARMM19/vdw_force_switch=YES", "ENERGY vdw_force_switch", "NO", "NO"),
        (OPEN + "[ENERGY]/forcefield=GROMARTINI", "ENERGY vdw_shift", "YES", "YES"),
        (MD + "[ENERGY]/vdw_shift=YES", "ENERGY vdw_shift", "NO", "NO"),
        (MD + "[ENERGY]/contact_check=YES", "ENERGY nonb_limiter", "YES", "YES"),
        (MD + "[ENERGY]/contact_check=YES/nonb_limiter=NO", "ENERGY nonb_limiter", "YES", "NO"),
        (MD + "[ENERGY]/nonb_limiter=YES", "ENERGY structure_check", "NONE", "FIRST"),
        (OPEN + "[ENERGY]/vacuum=YES/contact_check=YES", "ENERGY nonb_limiter", "NO", "NO"),
        (MD + "nbupdate_period=1/[ENERGY]/pairlistdist=12", "ENERGY pairlistdist", "12.0", "12.0"),
        (MD + "[OUTPUT]/dcdfile=d", "DYNAMICS crdout_period", "100", "0"),
        (MD + "thermostat_period=4/barostat_period=10", "DYNAMICS barostat_period", "12", "12"),
        (MD + "thermostat_period=10", "DYNAMICS barostat_period", "10", "10"),
        (MD + "final_rmsd=2", "DYNAMICS final_value", "2.0", "2.0"),
        (MD + "[CONSTRAINTS]/rigid_bond=YES", "ENSEMBLE group_tp", "NO", "YES"),
        (MD + "[ENSEMBLE]/group_tp=YES", "ENSEMBLE group_tp", "NO", "NO"),
        (MD + "[CONSTRAINTS]/rigid_bond=YES/fast_water=NO", "CONSTRAINTS fast_water", "NO", "YES"),
        (MD + "[CONSTRAINTS]/fast_water=YES", "CONSTRAINTS fast_water", "NO", "YES"),
        (MD + "[ENSEMBLE]/ensemble=NPgT/tpcontrol=LANGEVIN", "ENSEMBLE isotropy", "SEMI-ISO", "SEMI-ISO"),
        (MIN, "MINIMIZE method", "LBFGS", "SD"),
        (MIN, "MINIMIZE force_scale_max", "0.1", "0.0001"),
        (MIN, "MINIMIZE tol_maxg", "0.54", "0.0"),
        (MIN + "tol_rmsg=2", "MINIMIZE tol_maxg", "3.0", "3.0"),
        (MIN + "tol_maxg=3/tol_rmsg=-1", "MINIMIZE tol_rmsg", "2.0", "2.0"),
        (MIN + "[CONSTRAINTS]/rigid_bond=YES", "CONSTRAINTS rigid_bond", "NO", "NO"),
        (MIN + "[CONSTRAINTS]/rigid_bond=YES", "CONSTRAINTS fast_water", "NO", "YES"),
        (RMSD + "[INPUT]/ambreffile=a", "INPUT reffile", "", ""),
        (MD, "FITTING fitting_method", "NO", "NO"),
        (RMSD, "FITTING fitting_method", "TR+ROT", "TR+ROT"),
        (RMSD, "FITTING fitting_atom", "2", "2"),
        (RMSD, "FITTING mass_weight", "YES", "YES"),
        (RMSD + "exponent1=4", "RESTRAINTS exponent1", "4", "2"),
        (RMSD + "[DYNAMICS]/target_md=YES", "DYNAMICS target_md", "NO", "YES"),
        (RMSD + "[DYNAMICS]/target_md=YES", "RESTRAINTS target_function", "0", "1"),
        (RMSD + "target_function=1", "RESTRAINTS target_function", "0", "0"),
        (DIST + "select_index1=1 2 2 1", "RESTRAINTS weight_dist1", "1.0 1.0", "1.0 1.0"),
        (ONE + "function1=distcom/select_index1=1 2/reference1=3 4", "RESTRAINTS reference1", "3.0", "3.0"),
        (ONE + "function1=distcom/select_index1=1 2/reference1=3", "RESTRAINTS function1", "DISTMASS", "DISTMASS"),
        (GROUPS + "nfunctions=0/pressure_position=YES", "RESTRAINTS pressure_position", "YES", "YES"),
        (GROUPS + "nfunctions=0/select_index1=7", "RESTRAINTS select_index1", "", ""),
    ],
)
def test_value_in_force(text, keyword, in_atdyn, in_spdyn):
    section, name = keyword.split()
    assert [parse(text, dialect)[section].text(name) for dialect in BOTH] == [in_atdyn, in_spdyn]


def test_an_override_is_noted_at_its_line():
    notes = parse(MD + "[ENERGY]/forcefield=AMBER/switchdist=9", ATDYN).notes
    assert "inp:11: switchdist is set to 12.0 in place of 9.0: AMBER truncates Lennard-Jones terms." in notes


def test_dynamics_wins_over_minimisation():
    deck = parse(MD + "[MINIMIZE]/nsteps=50", ATDYN)
    assert not deck.has("MINIMIZE")
    assert any("[MINIMIZE] has no effect" in note for note in deck.notes)


@pytest.mark.parametrize("dialect", BOTH, ids=lambda dialect: dialect.name)
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no section such as"),
        (FILES + "rstfile=r", "nothing to run"),
        ("[INPUT]/pdbfile=c/rstfile=r/[DYNAMICS]/[ENERGY]/forcefield=AMBER", "needs prmtopfile"),
        ("[INPUT]/parfile=p/psffile=s/rstfile=r/[DYNAMICS]", "pdbfile or crdfile"),
        (FILES + "[DYNAMICS]/[BOUNDARY]/box_size_x=30", "box_size_y, box_size_z"),
        (MD + "[ENERGY]/cutoffdist=9", "switchdist (10) exceeds"),
        (MD + "[ENERGY]/cutoffdist=13.5", "must exceed cutoffdist"),
        (MD + "integrator=LEAP/[ENSEMBLE]/ensemble=NVT/tpcontrol=NHC", "Set integrator = VVER"),
        (MD + "integrator=LEAP/[ENSEMBLE]/ensemble=NPT/tpcontrol=LANGEVIN/gamma_p=0", "mass of the Langevin piston"),
        (MD + "integrator=VVER/[ENSEMBLE]/ensemble=NPT/tpcontrol=BUSSI/temperature=0", "Make it positive"),
        (MD + "[ENERGY]/pme_ngrid_y=2", "below 8"),
        (MD + "[ENERGY]/vacuum=YES", "electrostatic = CUTOFF"),
        (MD + "[BOUNDARY]/type=NOBC", "PME needs a box"),
        (OPEN + "[ENERGY]/forcefield=GROAMBER/dispersion_corr=ENERGY", "needs a box"),
        (MD + "eneout_period=30", "not a multiple of eneout_period"),
        (MIN + "nbupdate_period=7", "not a multiple of nbupdate_period"),
        (MD + "rstout_period=50", "needs rstfile in [OUTPUT]"),
        (MD + "[OUTPUT]/dcdfile=x/rstfile=x", "same file"),
        (MD + "annealing=YES", "anneal_period"),
        (MD + "annealing=YES/anneal_period=10/dtemperature=-40", "-101.85 K"),
        (MD + "[CONSTRAINTS]/fast_bond=YES", "rigid_bond = YES"),
        (MD + "[CONSTRAINTS]/fixatm_select_index=0", "group0"),
        (MD + "[ENSEMBLE]/ensemble=NVT", "needs a thermostat"),
        (MD + "[ENSEMBLE]/tpcontrol=BUSSI", "NVE has no use"),
        (MD + "[ENSEMBLE]/ensemble=NPAT/tpcontrol=BUSSI/isotropy=ISO", "XY-FIXED"),
        (OPEN + "[ENSEMBLE]/ensemble=NPT/tpcontrol=BUSSI", "NPT needs a box"),
        (MD + "[BOUNDARY]/spherical_pot=YES", "type = NOBC"),
        (OPEN + "spherical_pot=YES", "has no spheres"),
        (OPEN + "spherical_pot=YES/nfunctions=1/center1=0, 0, 0", "needs radius1"),
        (OPEN + "spherical_pot=YES/nfunctions=1/center1=0 0/radius1=9", "three numbers"),
        (GROUPS + "select_index1=1", "beyond nfunctions = 0"),
        (GROUPS + "nfunctions=2000000000", "needs select_index1"),
        (GROUPS + "nfunctions=1/select_index1=1", "needs constant1"),
        (MD + "[SELECTION]/group1=all/[RESTRAINTS]/nfunctions=1/constant1=1/select_index1=1", "reference structure"),
        (ONE + "select_index1=3", "refers to group3"),
        (ONE + "select_index1=1 2", "POSI takes 1"),
        (ONE + "select_index1=1 2/function1=DIST", "needs reference1"),
        (ONE + "select_index1=1/function1=PC/reference1=0", "modefile"),
        (DIST + "select_index1=1 2 1", "in pairs"),
        (DIST + "select_index1=1 2 2 1/weight_dist1=1", "needs 2 values"),
        (DIST + "select_index1=1 2/[DYNAMICS]/steered_md=YES/final_value=9", "target_function"),
        (DIST + "select_index1=1 2/target_function=1/[DYNAMICS]/target_md=YES", "kind RMSD"),
        (RMSD + "target_function=1/[DYNAMICS]/target_md=YES/steered_md=YES", "exclude each other"),
        (RMSD + "[FITTING]/mass_weight=NO", "same weighting"),
        (RMSD + "[FITTING]/fitting_atom=1", "same group"),
        (RMSD + "[FITTING]/fitting_method=NO", "force_no_fitting"),
    ],
)
def test_an_impossible_deck_gives_one_fault(text, words, dialect):
    with pytest.raises(InputError) as caught:
        parse(text, dialect)
    (fault,) = str(caught.value).splitlines()
    assert words in fault


RESPA = MD + "integrator=VRES/elec_long_period=2/"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RESPA + "nsteps=15/eneout_period=15", "nsteps (15) is not a multiple of elec_long_period (2)"),
        (RESPA + "nbupdate_period=5", "nbupdate_period (5) is not a multiple"),
        (RESPA + "thermostat_period=1/[ENSEMBLE]/ensemble=NVT/tpcontrol=BUSSI", "thermostat_period (1) is not a"),
        (RESPA + "[ENSEMBLE]/ensemble=NVT/tpcontrol=LANGEVIN", "LANGEVIN is not implemented with VRES"),
    ],
)
def test_multiple_time_steps_refuse_what_splits_a_long_step(text, words):
    with pytest.raises(InputError) as caught:
        parse(text, SPDYN)
    assert words in str(caught.value)


def test_multiple_time_steps_measure_rigid_molecules_as_groups():
    deck = parse(RESPA + "[CONSTRAINTS]/rigid_bond=YES/[ENSEMBLE]/group_tp=NO", SPDYN)
    assert deck["ENSEMBLE"].flag("group_tp")
    assert any("VRES measures rigid molecules as groups" in note for note in deck.notes)
