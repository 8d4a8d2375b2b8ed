from genpy._ext.engine.potential import Potential

class Lbfgs:
    energy: float
    largest_force: float
    has_ended: bool
    def __init__(self, potential: Potential, force_limit: float, most_trials: int) -> None: ...
    @property
    def has_converged(self) -> bool: ...
    def iterate(self, most: int) -> int: ...
