"""The potential energy function: a sum of terms, and the phases in which it is evaluated."""

cimport cython
from cython.parallel cimport prange
from libc.string cimport memcpy, memset

from genpy._ext.engine.state cimport DOMAINS, PAIR_LIST, address, clock, doubles, share
from genpy._ext.engine.term cimport ENERGY_ONLY, SLOW_PART_ONLY, WANT_ENERGY, WANT_VIRIAL, Term

import numpy as np

TEMPERATURE = "temperature"  # the parameter, in K, of terms whose solvent follows the thermostat

cdef enum:
    SEND_POSITIONS, RECEIVE_POSITIONS, SEND_FORCES, RECEIVE_FORCES


cdef class Combiner:
    """Makes the potential a function of the energies of some force `groups`, as GaMD and multi-basin models do.

    `energies` and `factors` have an entry for each group, and a last one for all other terms. A subclass overrides
    `weigh`, or in Python `weights(energies)`, which returns the potential energy and its derivatives by the entries.
    What that `excess` adds to the plain sum is reported as the energy `name`.
    """

    def __init__(self, str name, groups):
        self.name, self.groups = name, tuple(groups)
        self.energies, self.factors = np.zeros((2, len(self.groups) + 1))
        self.energy, self.factor = doubles(self.energies), doubles(self.factors)

    cdef double weigh(self) except? -1 nogil:
        """Set `factor` from `energy`, and return the potential energy."""
        with gil:
            total, self.factors[:] = self.weights(self.energies)
            return total


@cython.final
cdef class Potential:
    """The terms of one state. An evaluation goes through these phases, and the terms in the order given:

        check the lists, place virtual sites, import halo positions, terms, combine groups,
        return halo forces, cap forces, spread virtual sites' forces, clear fixed atoms' forces

    All neighbour lists are built together, at `listed_positions` and `listed_box`, when an integrator or minimiser
    asks. With a `list_margin`, Å, they are also built whenever an atom has moved half of it; the box must then not
    change. `force_cap`, kcal/mol/Å, limits each component of a force.
    """

    def __init__(self, State state not None, terms, *, VirtualSites virtual_sites=None, Combiner combiner=None,
                 double list_margin=0, double force_cap=0):
        self.state, self.terms, self.virtual_sites, self.combiner = state, tuple(terms), virtual_sites, combiner
        if any([(<Term?>term).state is not state for term in self.terms]):
            raise ValueError("a term belongs to another state")
        if combiner is not None and not {*combiner.groups} <= {term.group for term in self.terms}:
            raise ValueError("the combiner names a group that has no term")
        self.list_margin, self.force_cap = list_margin, force_cap
        self.listed_positions, self.listed_box = state.new_vectors(), state.box.copy()
        self.listed_edges = self.listed_box
        self.group_forces, self.group_virials = np.zeros((2, 0, 0))
        self._activate(self.terms)
        state.layout.bind(self._find_fixed_atoms)

    def compute(self):
        """Set the state's forces and virial, and return the potential energy."""
        with nogil:
            self.evaluate(WANT_ENERGY | WANT_VIRIAL)
        return sum(self.energies().values())

    def energies(self):
        """The energies of the last evaluation that asked for them, summed by name and over ranks."""
        totals = self._own_energies(self.terms)
        return dict(zip(totals, self.state.layout.world.allreduce_sum(list(totals.values())).tolist()))

    def update_lists(self):
        """Build the neighbour lists for the current positions."""
        with nogil:
            self.rebuild()

    @property
    def parameters(self):
        """The present values of the terms' parameters, by name."""
        return {name: value for term in self.terms for name, value in term.parameters.items()}

    def set_parameters(self, values):
        """Change some parameters. The temperature may be set even if no term depends on it."""
        for term in self._terms_with(values):
            term.set_parameters({name: values.get(name, value) for name, value in term.parameters.items()})

    def energies_at(self, parameter_sets):
        """The energy at the current positions under each set of parameters, up to a constant that they share.

        Only the terms that have one of the parameters are evaluated. Parameters, forces, virial and `energies` stay.
        """
        terms = self._terms_with({name for values in parameter_sets for name in values})
        found, excess = np.zeros(len(parameter_sets)), 0.0
        if not terms:
            return found
        if self.lists_expired():
            self.update_lists()
        if self.combiner is not None:
            terms, excess = self.terms, self.combiner.excess
        kept = [(term, term.parameters, term.energies.copy()) for term in terms]
        self._activate(terms)
        self.state.swap_forces()
        try:
            for index, values in enumerate(parameter_sets):
                for term, own, _ in kept:
                    term.set_parameters({name: values.get(name, value) for name, value in own.items()})
                with nogil:
                    self.evaluate(WANT_ENERGY | ENERGY_ONLY)
                found[index] = sum(self._own_energies(terms).values())
        finally:
            self.state.swap_forces()
            self._activate(self.terms)
            for term, own, energies in kept:
                term.set_parameters(own)
                term.energies[:] = energies
            if self.combiner is not None:
                self.combiner.excess = excess
        return self.state.layout.world.allreduce_sum(found)

    def _terms_with(self, names):
        if unknown := {*names} - {TEMPERATURE, *self.parameters}:
            raise KeyError(f"no term has the parameter {min(unknown)!r}")
        return [term for term in self.terms if term.parameters.keys() & names]

    def _own_energies(self, terms):
        """This rank's part of the energies, by name."""
        is_root, totals = self.state.is_root, {}
        for term in terms:
            for name, energy in zip(term.names, term.energies.tolist()):
                totals[name] = totals.get(name, 0.0) + (energy if is_root or not term.is_collective else 0.0)
        if self.combiner is not None:
            totals[self.combiner.name] = self.combiner.excess if is_root else 0.0
        return totals

    def _activate(self, terms):
        groups = () if self.combiner is None else self.combiner.groups
        self.active_array, self.n_active = np.fromiter(terms, object), len(terms)
        self.active = <PyObject **>address(self.active_array)
        self.group_of = np.array([groups.index(t.group) if t.group in groups else len(groups) for t in terms], np.int32)

    def _find_fixed_atoms(self):
        self.fixed_atoms = np.flatnonzero((self.state.inverse_masses == 0) & (self.state.masses > 0)).astype(np.int32)

    def _renew_domain(self):
        reach, full_shell = np.max([(0, 0), *[(term.reach, term.full_shell) for term in self.terms]], axis=0)
        self.state.layout.renew(reach, full_shell, self._build_domain_lists)

    def _build_domain_lists(self):
        with nogil:
            self.rebuild_terms()
        costs = np.ones(self.state.n_atoms)
        for term in self.terms:
            term.add_costs(costs)
        return costs

    cdef int rebuild(self) except -1 nogil:
        cdef double start = clock() - self.state.spent[<int>PAIR_LIST]
        self.has_lists = False
        if self.virtual_sites is not None:
            self.virtual_sites.place()
        if self.state.has_peers:
            with gil:
                self._renew_domain()
            self.state.spend(DOMAINS, clock() - self.state.spent[<int>PAIR_LIST] - start)
        else:
            self.rebuild_terms()
        memcpy(self.listed_positions.at, self.state.x, 3 * sizeof(double) * self.state.n_atoms)
        memcpy(&self.listed_edges[0], self.state.edges, 3 * sizeof(double))
        if self.combiner is not None:
            with gil:
                self.group_forces = np.zeros((len(self.combiner.factors), 3 * self.state.n_local))
                self.group_virials = np.zeros((len(self.combiner.factors), 6))
        self.has_lists = True
        return 0

    cdef int rebuild_terms(self) except -1 nogil:
        cdef double start = clock()
        cdef int index
        for index in range(self.n_active):
            (<Term>self.active[index]).rebuild()
        self.state.spend(PAIR_LIST, clock() - start)
        return 0

    cdef bint lists_expired(self) noexcept nogil:
        if not self.has_lists or not self.list_margin:
            return not self.has_lists
        cdef const double *x = self.state.x
        cdef const double *listed = self.listed_positions.at
        cdef double dx, dy, dz, expired = 0, limit2 = self.list_margin * self.list_margin / 4
        cdef Py_ssize_t i
        for i in range(0, 3 * <Py_ssize_t>self.state.n_atoms, 3):
            dx, dy, dz = x[i] - listed[i], x[i + 1] - listed[i + 1], x[i + 2] - listed[i + 2]
            if not dx * dx + dy * dy + dz * dz < limit2:
                expired = 1
                break
        self.state.allreduce_sum(&expired, 1)
        return expired > 0

    cdef int evaluate(self, int wants) except -1 nogil:
        if self.lists_expired():
            self.rebuild()
        self.clear_forces()
        if self.virtual_sites is not None:
            self.virtual_sites.place()
        if self.combiner is None:
            self.add_terms(wants)
        else:
            self.add_groups(wants)
        self.adjust_forces()
        self.state.has_virial = wants & WANT_VIRIAL
        if self.state.has_virial:
            self.state.allreduce_sum(self.state.w, 6)
        return 0

    cdef int add_terms(self, int wants) except -1 nogil:
        """Run the terms' three stages, so that their work hides the halo's messages."""
        cdef int index
        self.move_halo(SEND_POSITIONS, wants)
        for index in range(self.n_active):
            if takes_part(<Term>self.active[index], wants):
                (<Term>self.active[index]).begin(wants)
        self.move_halo(RECEIVE_POSITIONS, wants)
        for index in range(self.n_active):
            if takes_part(<Term>self.active[index], wants):
                (<Term>self.active[index]).add_forces(wants)
        self.move_halo(SEND_FORCES, wants)
        for index in range(self.n_active):
            if takes_part(<Term>self.active[index], wants):
                (<Term>self.active[index]).end(wants)
        return self.move_halo(RECEIVE_FORCES, wants)

    cdef int add_groups(self, int wants) except -1 nogil:
        """Evaluate each force group apart, and add them up with the combiner's factors."""
        cdef int group, index, n_groups = self.group_virials.shape[0]
        cdef Py_ssize_t i, n = 3 * <Py_ssize_t>self.state.n_local
        cdef double *energy = self.combiner.energy
        cdef const double *factor = self.combiner.factor
        self.move_halo(SEND_POSITIONS, wants)
        self.move_halo(RECEIVE_POSITIONS, wants)
        cdef double *f = self.state.f
        cdef double *w = self.state.w
        for group in range(n_groups):
            energy[group] = 0
            for index in range(self.n_active):
                if self.group_of[index] == group:
                    energy[group] += run_whole(<Term>self.active[index], wants | WANT_ENERGY)
            for i in range(n):
                self.group_forces[group, i] = f[i]
            memcpy(&self.group_virials[group, 0], self.state.w, 6 * sizeof(double))
            self.clear_forces()
        self.state.allreduce_sum(energy, n_groups)
        cdef double excess = self.combiner.weigh()
        for group in range(n_groups):
            excess -= energy[group]
            for i in range(n):
                f[i] += factor[group] * self.group_forces[group, i]
            for i in range(6):
                w[i] += factor[group] * self.group_virials[group, i]
        self.combiner.excess = excess
        self.move_halo(SEND_FORCES, wants)
        return self.move_halo(RECEIVE_FORCES, wants)

    cdef double total_energy(self) noexcept nogil:
        """The potential energy of the last evaluation that asked for energies, summed over ranks."""
        cdef double total = 0
        cdef int index
        for index in range(self.n_active):
            total = add_own_energy(<Term>self.active[index], total)
        if self.state.is_root and self.combiner is not None:
            total += self.combiner.excess
        self.state.allreduce_sum(&total, 1)
        return total

    cdef int move_halo(self, int move, int wants) except -1 nogil:
        if not self.state.has_peers or wants & SLOW_PART_ONLY:
            return 0
        cdef double start = clock()
        with gil:  # a Python variable here would make every call take the GIL
            if move == SEND_POSITIONS:
                self.state.layout.halo.start_import(self.state.local_positions)
            elif move == SEND_FORCES:
                self.state.layout.halo.start_reduction(self.state.local_forces)
            else:
                self.state.layout.halo.finish()
        self.state.spend(DOMAINS, clock() - start)
        return 0

    cdef void clear_forces(self) noexcept nogil:
        cdef int thread, first, threads = self.state.threads, n = self.state.n_local
        if threads == 1:
            memset(self.state.f, 0, 3 * sizeof(double) * n)
        else:
            for thread in prange(threads, num_threads=threads, schedule="static"):
                first = share(n, thread, threads)
                memset(self.state.f + 3 * first, 0, 3 * (share(n, thread + 1, threads) - first) * sizeof(double))
        memset(self.state.w, 0, 6 * sizeof(double))

    cdef void adjust_forces(self) noexcept nogil:
        cdef double *f = self.state.f
        cdef double cap = self.force_cap
        cdef Py_ssize_t i
        for i in range(3 * <Py_ssize_t>self.state.n_atoms if cap else 0):
            f[i] = cap if f[i] > cap else -cap if f[i] < -cap else f[i]
        if self.virtual_sites is not None:
            self.virtual_sites.spread_forces()
        for i in range(self.fixed_atoms.shape[0]):
            memset(f + 3 * self.fixed_atoms[i], 0, 3 * sizeof(double))


cdef inline bint takes_part(Term term, int wants) noexcept nogil:
    return term.has_slow_part or not wants & SLOW_PART_ONLY


cdef double run_whole(Term term, int wants) except? -1 nogil:
    """Run a term's stages one after another, and return this rank's part of its energy."""
    term.begin(wants)
    term.add_forces(wants)
    term.end(wants)
    return add_own_energy(term, 0)


cdef inline double add_own_energy(Term term, double total) noexcept nogil:
    cdef int index
    for index in range(term.n_energies if term.state.is_root or not term.is_collective else 0):
        total += term.energy[index]
    return total
