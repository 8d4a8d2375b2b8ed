from typing import Any

from genpy._ext.dynamics.vverlet_mtk import MtkVerlet

class Respa(MtkVerlet):
    def __init__(self, *parts: Any, pme_period: int, **settings: Any) -> None: ...
