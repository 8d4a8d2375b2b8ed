"""Small CHARMM systems for the tests of the readers and of the force field."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from genpy.core.system import Atoms
from genpy.formats.charmm.psf import read_psf

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "data" / "peptide"
WRITTEN_BY_GENESIS = ROOT / "tests" / "formats" / "written_by_genesis"
SUITE = ROOT.parent / "shared" / "reference" / "genesis"
N_SOLUTE = 95  # the peptide and its ions

needs_suite = pytest.mark.skipif(not SUITE.is_dir(), reason=f"needs GENESIS's regression suite in {SUITE}")
quick = settings(
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


def solute_psf():
    """The example without its water."""
    psf = read_psf(EXAMPLE / "peptide.psf")
    per_atom = ("segments", "residue_numbers", "residue_names", "names", "types", "charges", "masses")
    columns = {name: getattr(psf, name)[:N_SOLUTE] for name in per_atom}
    terms = {name: getattr(psf, name) for name in ("bonds", "angles")}
    return replace(psf, **columns, **{name: rows[rows.max(axis=1) < N_SOLUTE] for name, rows in terms.items()})


def atoms_of(psf):
    molecules = np.ones(len(psf.masses), np.int32)
    return Atoms(
        psf.names, psf.types, psf.residue_names, psf.residue_numbers, psf.segments, molecules, psf.masses, psf.charges
    )


def plain_atoms(residue_numbers):
    n, numbers = len(residue_numbers), np.array(residue_numbers, np.int32)
    names = np.full(n, "OH2"), np.full(n, "OT"), np.full(n, "TIP3")
    return Atoms(*names, numbers, np.full(n, "WAT"), numbers, np.ones(n), np.zeros(n))


# Each edit is where it starts (as a fraction of the file), how many bytes it removes and what it inserts.
edits = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([0, 1, 1, 4, 9, 80, 10**6]),
        st.sampled_from([b"", b" ", b"\n", b"-", b"!", b"*", b"9" * 12, b"nan", b"1e999", b"\xff" * 4, b"\xc3\xa9"])
        | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=3,
)


def edited(data, changes):
    for where, n_removed, inserted in changes:
        offset = int(where * len(data))
        data = data[:offset] + inserted + data[offset + n_removed :]
    return data
