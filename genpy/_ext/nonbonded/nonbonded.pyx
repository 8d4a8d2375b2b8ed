"""The nonbonded terms of an all-atom system: the pair sum with PME, and the dispersion correction."""

cimport cython

from genpy._ext.engine.box cimport box_volume
from genpy._ext.engine.interface cimport HALO_ZONE, OWN_ZONE
from genpy._ext.engine.state cimport MESH, PAIRS, State, clock
from genpy._ext.engine.term cimport FAST_PART_ONLY, SLOW_PART_ONLY, Term
from genpy._ext.nonbonded.clusters cimport Clusters
from genpy._ext.nonbonded.pairlist cimport Pairs
from genpy._ext.pme.pme cimport Pme

# What an atom costs outside the pair loop, in the units of `Pairs.atom_costs`: with PME, and without.
OTHER_WORK = {True: 59.0, False: 24.0}


@cython.final
cdef class Nonbonded(Term):
    """The pairs within the cutoff and, as the slow part, PME's reciprocal sum. They share their sorted atoms.

    `pme` is a `Pme` in one process and a `ParallelPme` on several ranks, whose messages travel between portions of
    the pairs.
    """

    cdef Clusters clusters
    cdef Pairs pairs
    cdef Pme pme
    cdef readonly object parallel_pme
    cdef object stages
    cdef int portions

    def __init__(self, Pairs pairs not None, pme):
        super().__init__(pairs.clusters.state, ("VDWAALS", "ELECT", "ELECT"))
        self.clusters, self.pairs = pairs.clusters, pairs
        self.pme, self.parallel_pme = (None, pme) if self.state.has_peers else (pme, None)
        self.reach, self.has_slow_part = pairs.list.search_radius, pme is not None

    def add_costs(self, costs):
        costs += self.pairs.atom_costs() + OTHER_WORK[self.has_slow_part]

    cdef int rebuild(self) except -1 nogil:
        return self.pairs.build()

    cdef int begin(self, int wants) except -1 nogil:
        cdef double start = clock()
        self.clusters.load(OWN_ZONE, False)
        self.state.spend(PAIRS, clock() - start)
        self.portions = 1
        if self.parallel_pme is not None and not wants & FAST_PART_ONLY:
            with gil:
                # Every pause has a portion of the pairs, but for the last, in which the other terms run.
                self.stages = self.parallel_pme.stages(wants, self.energies[2:])
                self.portions = self.parallel_pme.pauses - 1
        return self.advance_pme()

    cdef int add_forces(self, int wants) except -1 nogil:
        cdef double pme_start, start = clock() - self.state.spent[<int>MESH]
        cdef int portion
        if not wants & SLOW_PART_ONLY:
            self.clusters.load(HALO_ZONE, False)
            for portion in range(self.portions):
                self.pairs.add_portion(wants, portion, self.portions)
                self.advance_pme()
            self.pairs.finish(wants, self.energy)
        if self.pme is not None and not wants & FAST_PART_ONLY:
            pme_start = clock()
            self.pme.add_forces(wants, self.energy + 2)
            self.state.spend(MESH, clock() - pme_start)
        self.clusters.deliver(HALO_ZONE if self.state.has_peers else OWN_ZONE)
        self.state.spend(PAIRS, clock() - self.state.spent[<int>MESH] - start)
        return 0

    cdef int end(self, int wants) except -1 nogil:
        if not self.state.has_peers:
            return 0
        while self.stages is not None:
            self.advance_pme()
        cdef double start = clock()
        self.clusters.deliver(OWN_ZONE)
        self.state.spend(PAIRS, clock() - start)
        return 0

    cdef int advance_pme(self) except -1 nogil:
        """Let parallel PME work until its next messages are under way."""
        if self.stages is None:
            return 0
        cdef double start = clock()
        with gil:
            if next(self.stages, True):
                self.stages = None
        self.state.spend(MESH, clock() - start)
        return 0


@cython.final
cdef class DispersionTail(Term):
    """The dispersion correction: an energy, and a virial on each axis, that are inversely proportional to the volume."""

    cdef double energy_volume, virial_volume
    cdef readonly double virial

    def __init__(self, State state not None, double energy_volume, double virial_volume):
        super().__init__(state, ("DISP-CORR_ENE",))
        self.energy_volume, self.virial_volume, self.is_collective = energy_volume, virial_volume, True

    cdef int add_forces(self, int wants) except -1 nogil:
        # As in GENESIS, the volume lags one step behind a barostat.
        cdef double volume = box_volume(self.state.previous_edges)
        cdef double *w = self.state.w
        cdef int d
        self.energy[0], self.virial = self.energy_volume / volume, self.virial_volume / volume
        for d in range(3):
            w[d] += self.state.is_root * self.virial
        return 0
