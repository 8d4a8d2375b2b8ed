"""A force term: one summand of the potential energy."""

from genpy._ext.engine.state cimport doubles

import numpy as np


cdef class Term:
    """Adds its forces and virial to a state, and keeps its `energies`, one for each of `names`.

    On several ranks, a pair term gets the half shell of atoms within its `reach`, and all atoms within its
    `full_shell`, both in Å. Its `group` matters only to a `Combiner`.
    """

    def __init__(self, State state not None, names):
        self.state, self.names, self.group = state, tuple(names), ""
        self.energies = np.zeros(len(self.names))
        self.energy, self.n_energies = doubles(self.energies), len(self.names)

    @property
    def parameters(self):
        """The present values of what may change during a run, by name."""
        return {}

    def set_parameters(self, values):
        """Take new values for all of `parameters`."""

    def add_costs(self, costs):
        """Add the work that each own atom makes under the present lists. Ranks balance their load by it."""

    cdef int rebuild(self) except -1 nogil:
        """Build the neighbour lists."""
        return 0

    cdef int begin(self, int wants) except -1 nogil:
        """Work on the own atoms while the halo's positions are on their way."""
        return 0

    cdef int add_forces(self, int wants) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int end(self, int wants) except -1 nogil:
        """Finish the own atoms' forces while the halo's are on their way back."""
        return 0


cdef class ScriptedTerm(Term):
    """A term written in Python. Its subclass has the method `apply(wants)`."""

    cdef int add_forces(self, int wants) except -1 nogil:
        with gil:
            self.apply(wants)
        return 0
