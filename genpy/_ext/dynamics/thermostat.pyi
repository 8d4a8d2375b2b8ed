from enum import IntEnum

from genpy._ext.random.dsfmt import RandomStream
from genpy._ext.random.noise import Noise
from genpy.core.arrays import Floats

class ThermostatKind(IntEnum):
    NO_CONTROL = ...
    BERENDSEN = ...
    BUSSI = ...
    LANGEVIN = ...
    NOSE_HOOVER_CHAIN = ...

class Thermostat:
    kind: ThermostatKind
    stream: RandomStream
    friction: float
    period: int
    chain: Floats
    def __init__(
        self,
        kind: ThermostatKind,
        stream: RandomStream,
        *,
        noise: Noise | None,
        kt: float,
        tau: float,
        friction: float,
        period: int,
        chain_length: int,
        chain_steps: int,
        kt_step: float,
        anneal_period: int,
    ) -> None: ...
    def set_kt(self, kt: float) -> None: ...
