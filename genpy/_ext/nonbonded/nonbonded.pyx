"""The force term made of the pair sum and, under PME, the mesh, in a process that holds all atoms."""

cimport cython

from genpy._ext.nonbonded.clusters cimport Clusters
from genpy._ext.engine.interface cimport OWN_ZONE
from genpy._ext.pme.pme cimport Pme
from genpy._ext.nonbonded.pairlist cimport Pairs
from genpy._ext.engine.state cimport MESH, PAIR_LIST, PAIRS, clock
from genpy._ext.engine.term cimport FAST_PART_ONLY, SLOW_PART_ONLY, Term


@cython.final
cdef class Nonbonded(Term):
    cdef Clusters clusters
    cdef Pairs pairs
    cdef Pme mesh
    cdef bint built

    def __init__(self, Pairs pairs not None, Pme mesh):
        if mesh is not None and mesh.clusters is not pairs.clusters:
            raise ValueError("the pairs and the mesh must share their clusters")
        super().__init__(pairs.clusters.state, ("VDWAALS", "ELECT", "ELECT"))
        self.serves_slow_part = mesh is not None
        self.clusters, self.pairs, self.mesh = pairs.clusters, pairs, mesh

    cdef int rebuild(self) except -1 nogil:
        cdef double start = clock()
        self.built = False
        self.pairs.build()
        self.built = True
        self.state.spend(PAIR_LIST, clock() - start)
        return 0

    cdef int add_forces(self, int wants) except -1 nogil:
        if not self.built:
            self.rebuild()
        cdef double start = clock(), mesh_seconds = 0
        self.clusters.load(OWN_ZONE, False)
        if not wants & SLOW_PART_ONLY:
            self.pairs.add_portion(wants, 0, 1)
            self.pairs.finish(wants, self.energy)
        if self.mesh is not None and not wants & FAST_PART_ONLY:
            mesh_seconds -= clock()
            self.mesh.add_forces(wants, self.energy + 2)
            mesh_seconds += clock()
        self.clusters.deliver(OWN_ZONE)
        self.state.spend(MESH, mesh_seconds)
        self.state.spend(PAIRS, clock() - start - mesh_seconds)
        return 0
