"""The log. Scripts read its tables by column, so they keep GENESIS's widths."""

from collections.abc import Callable, Iterable

from genpy.control.deck import Deck
from genpy.engine.communicator import ALONE, Communicator
from genpy.genesis.conventions import conventions_of
from genpy.genesis.log import output_styles
from genpy.genesis.log.columns import Columns, Reading

_WIDTH = 16


class Log:
    """A deck's log, which `output` prints line by line. Every rank makes the same calls, and the root writes."""

    def __init__(self, deck: Deck, output: Callable[..., None], world: Communicator = ALONE) -> None:
        self._output, self._world, self._deck_notes = output, world, deck.notes
        self._style = deck["ENERGY"].text("output_style")
        self._conventions = conventions_of(deck)
        self._hides_cmap = deck["ENERGY"].text("forcefield") == "AMBER" and not self._conventions.prints_amber_cmap
        self.has_header = False
        self._last_reading: Reading | None = None

    def write(self, *lines: str) -> None:
        if lines and self._world.is_root:
            self._output(*lines)

    def deck_notes(self) -> None:
        """Write the notes that the deck has collected since the last call."""
        self.notes(self._deck_notes)
        self._deck_notes.clear()

    def notes(self, notes: Iterable[str]) -> None:
        """Write the notes of all ranks, each once."""
        gathered = (note for own in self._world.allgather(list(notes)) for note in own)
        if lines := [f"NOTE: {note}" for note in dict.fromkeys(gathered)]:
            self.write(*lines, "")

    def step(self, reading: Reading) -> None:
        """Write a step's values, in the deck's output_style."""
        self.write(*self._lines(reading, with_header=not self.has_header))
        self.has_header, self._last_reading = True, reading

    def last_step(self) -> Iterable[str]:
        """The lines of the last step, with their header."""
        return self._lines(self._last_reading, with_header=True) if self._last_reading else []

    def single_point(self, reading: Reading) -> None:
        """Write the energies of the starting structure."""
        self.write(*self._lines(reading, with_header=True, single_point=True))

    def _lines(self, reading: Reading, with_header: bool, single_point: bool = False) -> Iterable[str]:
        conventions, columns = self._conventions, reading.columns
        if self._style == "CHARMM":
            return output_styles.charmm(reading, with_header, single_point)
        if self._style == "NAMD":
            return output_styles.namd(reading, with_header, conventions.prints_namd_bead_rows and not single_point)
        if self._style == "GROMACS":
            return output_styles.gromacs(reading, single_point, conventions.always_lists_dispersion)
        if self._hides_cmap and not single_point:
            columns = {name: value for name, value in columns.items() if name != "CMAP"}
        return _table("" if single_point else "INFO:", reading.step, columns, with_header)


def _table(tag: str, step: int, columns: Columns, with_header: bool) -> list[str]:
    first_width, lines = _WIDTH - len(tag), []
    if with_header:
        names = "".join(f"{name:>{_WIDTH}}" for name in columns)
        lines = [f"{tag}{'STEP':>{first_width}}{names}", f" {'-' * (_WIDTH - 1)}" * 5]
    # Where Fortran would print stars, the number runs over its column.
    values = "".join(f" {value:{_WIDTH - 1}.4f}" for value in columns.values())
    return [*lines, f"{tag}{step:{first_width}d}{values}", ""]
