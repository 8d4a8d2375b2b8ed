from typing import Any

from genpy._ext.dynamics.vverlet_mtk import MidstepVerlet

class Respa(MidstepVerlet):
    def __init__(self, *parts: Any, mesh_period: int, **settings: Any) -> None: ...
