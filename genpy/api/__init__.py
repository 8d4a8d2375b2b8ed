"""The public Python API. Import its names from `genpy`: the paths of these modules may change."""

from genpy.api.evaluation import Evaluation
from genpy.api.logs import read_log
from genpy.api.simulation import Simulation
from genpy.core.errors import GenpyError, InputError, InputWarning, SimulationError

__all__ = ["Evaluation", "GenpyError", "InputError", "InputWarning", "Simulation", "SimulationError", "read_log"]
