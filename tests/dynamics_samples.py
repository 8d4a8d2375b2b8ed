"""Small systems, ready to be stepped."""

from dataclasses import dataclass, field, replace

import numpy as np
from engine_samples import ONE_MACHINE, make_potential, make_system, scattered
from scipy.spatial.transform import Rotation

from genpy._ext.dynamics.barostat import Isotropy
from genpy._ext.dynamics.thermostat import ThermostatKind
from genpy.core.arrays import indices
from genpy.core.system import Harmonic, LennardJones, RigidWaters, System, WaterSites
from genpy.dynamics.constraints.topology import Rigidity, SolverSettings, build_constraints
from genpy.dynamics.dynamics import BarostatSettings, Dynamics, DynamicsSettings, Scheme, ThermostatSettings
from genpy.dynamics.method import Start
from genpy.forces.nonbonded.cutoff_forms import Electrostatics, VdwModifier
from genpy.forces.nonbonded.terms import PairSettings
from genpy.forces.pme.ewald import PmeSettings

NO_SITES = np.empty((0, 2), np.int32)
FLEXIBLE = Rigidity(RigidWaters.empty(3), Harmonic.empty(2), NO_SITES)
SCHEMES = {"leap": Scheme.LEAPFROG, "verlet": Scheme.VERLET, "midstep": Scheme.MTK_VERLET}
CONTROLS = {
    "none": ThermostatKind.NO_CONTROL,
    "berendsen": ThermostatKind.BERENDSEN,
    "bussi": ThermostatKind.BUSSI,
    "langevin": ThermostatKind.LANGEVIN,
    "nhc": ThermostatKind.NOSE_HOOVER_CHAIN,
}
# Every pairing that a deck can ask for.
AT_CONSTANT_VOLUME = [
    *(f"{scheme} {control}" for scheme in ("leap", "verlet") for control in ("berendsen", "bussi", "langevin")),
    *(f"midstep {control}" for control in ("berendsen", "bussi", "nhc")),
]
WITH_BAROSTAT = [
    *(f"leap {control}" for control in ("berendsen", "bussi", "langevin")),
    *(f"midstep {control}" for control in ("berendsen", "bussi", "langevin", "nhc")),
]


@dataclass(frozen=True)
class Sample:
    system: System
    pair_settings: PairSettings
    rigidity: Rigidity
    positions: np.ndarray
    box: np.ndarray | None
    fixed: np.ndarray | None = None
    solver: SolverSettings = field(default_factory=SolverSettings)


def with_molecules(methods):
    """Each method for flexible and for rigid molecules, and by groups where its scheme has them."""
    kinds = ("flexible", "rigid", "groups")
    return [f"{method} {kind}" for method in methods for kind in kinds if kind != "groups" or "midstep" in method]


def method_settings(method, *, barostat=False, period=1, **options):
    """`method` is a scheme, a bath and a kind of molecule, such as "leap bussi rigid"."""
    scheme, control, kind = method.split()
    thermostat = ThermostatSettings(CONTROLS[control], 300.0, tau_ps=0.1, friction_per_ps=5.0, period=period)
    piston = (
        BarostatSettings(Isotropy.ANISOTROPIC, 1.0, tau_ps=2.0, friction_per_ps=1.0, period=period)
        if barostat
        else None
    )
    settings = DynamicsSettings(SCHEMES[scheme], 0.001, thermostat, piston, by_groups=kind == "groups")
    return replace(settings, **options)


def make_dynamics(sample, settings, machine=ONE_MACHINE, seed=7, checkpoint=None):
    system = sample.system
    potential = make_potential(system, sample.pair_settings, sample.positions, sample.box, machine, sample.fixed)
    constraints = build_constraints(sample.rigidity, system.atoms, potential.state, machine.kernels, sample.solver)
    potential.compute()
    labels = sample.rigidity.group_labels(len(system.atoms))
    return Dynamics(
        potential,
        constraints,
        labels,
        settings,
        Start(seed, checkpoint.random if checkpoint else b"", checkpoint=checkpoint),
    )


def started(sample, settings, machine=ONE_MACHINE, seed=7):
    dynamics = make_dynamics(sample, settings, machine, seed)
    dynamics.begin()
    return dynamics


def turned(rng, shape, centres):
    """Copies of a shape (n, 3), each turned at random: (n_centres, n, 3)."""
    return centres[:, None] + shape @ Rotation.from_quat(rng.normal(size=(len(centres), 4))).as_matrix()


def harmonic(atoms, k, rest):
    return Harmonic(indices(atoms), np.full(len(atoms), k), np.full(len(atoms), rest))


def molecular_fluid(rigid, *, periodic=True, mesh=False, sites=False):
    """Twelve bent molecules like water. When rigid, SETTLE holds half and SHAKE the bonds of the rest.

    Without the mesh, the energy is smooth and its tables are all but exact.
    """
    rng, count, width = np.random.default_rng(1), 12, 4 if sites else 3
    box = np.array([12.0, 12.5, 13.0]) if periodic else None
    shape = np.array([[0, 0, 0], [0.8, 0.6, 0], [-0.8, 0.6, 0], [0, 0.15, 0]])[:width]
    positions = turned(rng, shape, scattered(rng, count, 12.0 if periodic else 8.0, box, apart=3.3)).reshape(-1, 3)
    members = np.arange(count * width).reshape(count, width)
    settled, bent = np.split(members[:, :3], [count // 2 if rigid else 0])
    bonds = harmonic(bent[:, [0, 1, 0, 2]].reshape(-1, 2), 200.0, 1.0)
    water_sites = (
        WaterSites(indices(np.roll(members, 1, axis=1)), np.full(count, 0.15)) if sites else WaterSites.empty(4)
    )
    system = make_system(
        members.size,
        masses=[16, 2, 2, 0][:width] * count,
        charges=([0, 0.3, 0.3, -0.6] if sites else [-0.6, 0.3, 0.3]) * count,
        lennard_jones=LennardJones(indices([0, 1, 1, 1][:width] * count), np.diag([6e5, 0]), np.diag([600.0, 0])),
        exclusions=members[:, np.argwhere(np.triu(np.ones((width, width)), 1))],
        bonds=Harmonic.empty(2) if rigid else bonds,
        angles=harmonic(bent[:, [1, 0, 2]], 40.0, 2 * np.arcsin(0.8)),
        water_sites=water_sites,
    )
    waters = RigidWaters(indices(settled), np.full(len(settled), 1.0), np.full(len(settled), 1.6))
    rigidity = Rigidity(waters, bonds if rigid else Harmonic.empty(2), water_sites.atoms[:, :2])
    settings = PairSettings(
        5.0, 7.0, Electrostatics.GROMACS_SHIFTED, VdwModifier.GROMACS_SHIFTED, 4.0, table_density=200.0
    )
    if mesh:
        # So narrow a margin that some pairs are missed, and it matters when the list was built.
        settings = PairSettings(
            5.0, 5.01, Electrostatics.EWALD, VdwModifier.SWITCHED, 4.0, PmeSettings(0.5, (8, 8, 8), 4)
        )
    return Sample(system, settings, rigidity, positions, box)
