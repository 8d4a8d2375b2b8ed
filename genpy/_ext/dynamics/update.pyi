from genpy._ext.engine.state import State

class Updater:
    state: State
    def __init__(self, state: State) -> None: ...
