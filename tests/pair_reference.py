"""Pair terms and Ewald sums straight from their equations. Only the names of the options come from genpy.

A `Radial` maps distances to an energy and a force over r.
"""

import numpy as np
from engine_samples import Result, nearest_image
from scipy.interpolate import BSpline, CubicHermiteSpline
from scipy.special import erf, erfc

from genpy.forces.nonbonded.cutoff_forms import Electrostatics, VdwModifier


def radial(energy):
    """The derivative comes from a complex step, which is exact to rounding."""

    def function(r):
        value = energy(r + 1e-30j)
        return value.real, -value.imag / 1e-30 / r

    return function


def gromacs_shifted(r, power, on, off):
    """A cubic in the force, fitted so that the force, its slope and the energy vanish at `off`."""
    width = off - on
    a, b = np.linalg.solve(
        [[width**2, width**3], [2 * width, 3 * width**2]],
        [-power * off ** -(power + 1), power * (power + 1) * off ** -(power + 2)],
    )

    def unshifted(r):
        t = np.where(np.real(r) > on, r - on, 0)
        return r**-power - a * t**3 / 3 - b * t**4 / 4

    return unshifted(r) - unshifted(off)


def inverse_power(power, settings):
    """r^-power with the settings' ending."""
    on, off, half = settings.switch, settings.cutoff, power // 2

    def energy(r):
        match settings.ending:
            case VdwModifier.TRUNCATED:
                return r**-power
            case VdwModifier.SWITCHED:
                switch = (off**2 - r**2) ** 2 * (off**2 + 2 * r**2 - 3 * on**2) / (off**2 - on**2) ** 3
                return r**-power * np.where(r.real > on, switch, 1)
            case VdwModifier.FORCE_SWITCHED:
                outer = off**half / (off**half - on**half) * (r**-half - off**-half) ** 2
                return np.where(r.real > on, outer, r**-power - (on * off) ** -half)
            case VdwModifier.GROMACS_SHIFTED:
                return gromacs_shifted(r, power, on, off)

    def gromacs_switched(r):
        t = np.maximum(r - on, 0) / (off - on)
        switch = 1 - 10 * t**3 + 15 * t**4 - 6 * t**5
        # GENESIS's slope, which is not the derivative of the switch.
        slope = (-30 * t**2 + 15 * t**3 - 6 * t**4) / (off - on)
        return switch * r**-power, (power * switch / r - slope) * r ** -(power + 1)

    return gromacs_switched if settings.ending is VdwModifier.GROMACS_SWITCHED else radial(energy)


def coulomb(settings):
    def energy(r):
        match settings.electrostatics:
            case Electrostatics.EWALD:
                return erfc(settings.pme.alpha * r) / r
            case Electrostatics.SHIFTED:
                return (1 - r**2 / settings.cutoff**2) ** 2 / r
            case Electrostatics.GROMACS_SHIFTED:
                return gromacs_shifted(r, 1, 0.0, settings.cutoff)
            case Electrostatics.TRUNCATED | Electrostatics.DIRECT:
                return 1 / r

    return radial(energy)


def linear_table(function, settings, fades=False):
    """Linear in 1/r^2, with node i at r^2 = density cutoff^2/i. There are zeros beyond the cutoff."""
    scale = settings.table_density * settings.cutoff**2
    numbers = np.arange(1.0, 5 * scale)
    nodes = np.where(numbers >= int(settings.table_density) + fades, function(np.sqrt(scale / numbers)), 0)
    return lambda r: [np.interp(scale / np.maximum(r**2, settings.limiter_r2 or 0), numbers, row) for row in nodes]


def cubic_table(function, settings):
    """Hermite cubics in r^2, with node i at r^2 = i/density. The last node is zero but keeps its slope."""
    r2 = np.arange(2, int(settings.table_density * settings.cutoff**2) + 1) / settings.table_density
    nodes = np.array(function(np.sqrt(r2)))
    slopes = np.gradient(nodes, r2, axis=1)
    nodes[:, -1] = 0
    spline = CubicHermiteSpline(r2, nodes, slopes, axis=1)
    return lambda r: spline(r**2)


def sum_over(pairs, positions, box, name, *parts, cutoff=np.inf):
    """Each part is a coefficient for every pair, and a `Radial`."""
    d = nearest_image(positions[pairs[:, 0]] - positions[pairs[:, 1]], box)
    r = np.linalg.norm(d, axis=1)
    near = r < cutoff
    energy, strength = sum(coefficient[near] * np.array(function(r[near])) for coefficient, function in parts)
    pushes, forces = strength[:, None] * d[near], np.zeros_like(positions)
    np.add.at(forces, pairs[near, 0], pushes)
    np.add.at(forces, pairs[near, 1], -pushes)
    return Result({name: energy.sum()}, forces, (pushes * d[near]).sum(axis=0))


def included_pairs(system):
    counts = np.triu(np.ones((len(system.atoms),) * 2, bool), 1)
    counts[tuple(system.exclusions.T)] = False
    return np.argwhere(counts)


def short_range(system, settings, positions, box, *, tables, pairs=None):
    """Everything but the reciprocal sum. `pairs` replaces the list of all that are not excluded."""
    pairs = included_pairs(system) if pairs is None else pairs
    lj, scaled, ewald = system.lennard_jones, system.pairs_14, settings.pme is not None
    truncated = ewald and settings.ending is VdwModifier.TRUNCATED
    fades = truncated and not settings.exact_truncated_lj

    def looked_up(function, fades=fades):
        if not tables or settings.electrostatics is Electrostatics.DIRECT:
            return function
        return linear_table(function, settings, fades) if ewald else cubic_table(function, settings)

    def plain(power):
        function = radial(lambda r: r**-power)
        return lambda r: function(np.sqrt(np.maximum(r**2, settings.limiter_r2 or 0)))

    def products(pairs):
        return system.coulomb_constant / settings.dielectric * system.atoms.charges[pairs].prod(axis=1)

    def both(pairs, c12, c6, charge_scale, exact_lj, cutoff):
        r12, r6 = (plain(power) if exact_lj else looked_up(inverse_power(power, settings)) for power in (12, 6))
        charges = (charge_scale * products(pairs), looked_up(coulomb(settings)))
        where = pairs, positions, box
        dispersion = sum_over(*where, "VDWAALS", (c12, r12), (-c6, r6), cutoff=cutoff)
        return dispersion + sum_over(*where, "ELECT", charges, cutoff=cutoff)

    types, exact = tuple(lj.types[pairs].T), truncated and not fades
    overshoots = tables and ewald and settings.table_overshoots and not exact
    total = both(pairs, lj.c12[types], lj.c6[types], 1.0, exact, np.inf if overshoots else settings.cutoff)
    exact_14 = exact or (ewald and settings.exact_lj_14)
    total += both(scaled.atoms, scaled.c12, scaled.c6, scaled.charge_scale, exact_14, settings.cutoff)
    if ewald:
        smooth = looked_up(radial(lambda r: erf(settings.pme.alpha * r) / r), fades=False)
        for listed, share in ((system.exclusions, -1.0), (scaled.atoms, scaled.charge_scale)):
            total += sum_over(listed, positions, box, "ELECT", (share * products(listed), smooth))
    return total


def _reciprocal(charges, box, alpha, m, structure_squared):
    """Essmann et al. 1995, eqs. 2.3, 2.5 and 2.7: the weight of each wave m, the energy and the virial."""
    m2 = (m**2).sum(axis=-1)
    m2 = np.where(m2 > 0, m2, np.inf)
    weights = np.exp(-(np.pi**2) * m2 / alpha**2) / m2 / (2 * np.pi * box.prod())
    energies = weights * structure_squared
    virial = energies[..., None] * (1 - 2 * m**2 * (1 / m2 + np.pi**2 / alpha**2)[..., None])
    return weights, energies.sum() - alpha / np.sqrt(np.pi) * charges @ charges, virial.reshape(-1, 3).sum(axis=0)


def ewald_sum(system, settings, positions, box):
    """The reciprocal sum and the self energy, over all waves that are damped by less than 1e-13."""
    alpha, charges = settings.pme.alpha, system.atoms.charges * np.sqrt(system.coulomb_constant / settings.dielectric)
    highest = np.sqrt(30) * alpha / np.pi
    axes = [np.arange(-int(highest * edge), int(highest * edge) + 1) / edge for edge in box]
    m = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    m = m[np.linalg.norm(m, axis=1) < highest]
    waves = charges[:, None] * np.exp(2j * np.pi * positions @ m.T)
    structure = waves.sum(axis=0)
    weights, energy, virial = _reciprocal(charges, box, alpha, m, np.abs(structure) ** 2)
    return Result({"ELECT": energy}, 4 * np.pi * ((waves * structure.conj()).imag * weights) @ m, virial)


def smooth_mesh_sum(system, settings, positions, box):
    """The same by smooth PME (Essmann et al. 1995, section 4), with the origin on a mesh point."""
    mesh, charges = settings.pme, system.atoms.charges * np.sqrt(system.coulomb_constant / settings.dielectric)
    spline = BSpline.basis_element(np.arange(mesh.order + 1), extrapolate=False)
    values, slopes, factors = [], [], []
    for x, edge, size in zip(positions.T, box, mesh.size, strict=True):
        u = (x[:, None] / edge * size - np.arange(size)) % size
        values.append(np.nan_to_num(spline(u)))
        slopes.append(np.nan_to_num(spline(u, nu=1)) * size / edge)
        squares = np.abs(np.fft.fft(spline(np.arange(1, mesh.order)), size)) ** 2
        factors.append(1 / np.where(squares > 1e-12, squares, np.inf))
    spectrum = np.fft.fftn(np.einsum("n,ni,nj,nk->ijk", charges, *values, optimize=True))
    moduli = np.einsum("i,j,k->ijk", *factors)
    axes = [np.fft.fftfreq(size, edge / size) for edge, size in zip(box, mesh.size, strict=True)]
    m = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    weights, energy, virial = _reciprocal(charges, box, mesh.alpha, m, moduli * np.abs(spectrum) ** 2)
    potential = 2 * np.fft.ifftn(weights * moduli * spectrum, norm="forward").real
    gradients = [
        np.einsum("ijk,ni,nj,nk->n", potential, *values[:d], slopes[d], *values[d + 1 :], optimize=True)
        for d in range(3)
    ]
    return Result({"ELECT": energy}, -charges[:, None] * np.column_stack(gradients), virial)
