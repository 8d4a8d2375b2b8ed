"""The errors of compiled code. It knows atoms by number only; callers add their names."""


class Fault(Exception):
    """A step that could not be taken, and the zero-based atoms at fault."""

    def __init__(self, *atoms: int) -> None:
        super().__init__(*atoms)
        self.atoms = atoms


class BlowUp(Fault):
    """An atom jumped, or its position is no longer a number."""


class ShakeFailure(Fault):
    """The bond between two atoms did not reach its length."""


class SettleFailure(Fault):
    """A water moved too far to be made rigid again."""


class BoxTooSmall(Fault):
    """The box no longer holds the cutoff twice."""


class NoFiniteEnergy(Fault):
    """A minimisation cannot start from here. Every rank raises it."""
