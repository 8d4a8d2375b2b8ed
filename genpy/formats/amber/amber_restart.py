"""Writing AMBER's text restart files, which `genpy.formats.amber.inpcrd` reads."""

import numpy as np

from genpy.core.arrays import Floats
from genpy.formats.text.fixed_width import packed_lines, real_column
from genpy.formats.text.lines import FilePath
from genpy.formats.text.output import replacing


def write_amber_restart(path: FilePath, positions: Floats, velocities: Floats | None, box: Floats) -> None:
    """Write a restart as GENESIS does: with a box even if zero, and AKMA's time unit for AMBER's (2e-5 apart)."""
    with replacing(path) as file:
        file.write(b"CONVERTED BY RST_CONVERT OF GENPY".ljust(80) + b"\n%5d\n" % len(positions))
        for values in (positions, velocities, np.r_[box, 90, 90, 90]):
            if values is not None:
                file.write(packed_lines(real_column(values.ravel(), 12, 7), 6))
