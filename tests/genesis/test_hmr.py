from pathlib import Path

import numpy as np
import pytest
from in_process import simulation_of

from genpy.control.deck import parse_deck
from genpy.core.bond_graph import in_small_rings
from genpy.core.errors import InputError
from genpy.engine.hardware import choose_hardware
from genpy.genesis.dialects import SPDYN

CASE = Path(__file__).parents[1] / "regression" / "cases" / "local_restraints_spdyn"


def prepared(monkeypatch, *keywords):
    monkeypatch.chdir(CASE)
    lines = (CASE / "spdyn.inp").read_text().splitlines()
    after = lines.index("[DYNAMICS]") + 1
    lines[after:after] = keywords
    return simulation_of(parse_deck(lines, "inp", SPDYN), choose_hardware())


def test_each_kind_of_group_gets_its_ratio_and_keeps_its_mass(monkeypatch):
    ratios = ["hmr_ratio = 3", "hmr_ratio_xh1 = 2", "hmr_ratio_xh2 = 2.5", "hmr_ratio_ring = 1.5"]
    setup = prepared(monkeypatch, "hydrogen_mr = YES", "hmr_target = SOLUTE", *ratios)
    atoms, masses = setup.system.atoms, setup.state.masses
    found = dict(zip(zip(atoms.residue_names, atoms.names, strict=True), masses / atoms.masses, strict=True))
    expected = {"LYS HZ1": 3, "PHE HA": 2, "PHE HB1": 2.5, "PHE HZ": 1.5, "PRO HG1": 1.5, "TIP3 H1": 1}
    assert {name: found[tuple(name.split())] for name in expected} == pytest.approx(expected)
    assert np.bincount(setup.rigid_groups, masses) == pytest.approx(np.bincount(setup.rigid_groups, atoms.masses))


def test_a_ratio_that_leaves_an_atom_no_mass_is_refused(monkeypatch):
    with pytest.raises(InputError, match=r"inp:\d+: atom 1 .* all its mass"):
        prepared(monkeypatch, "hydrogen_mr = YES", "hmr_ratio = 6")


@pytest.mark.parametrize("size", range(3, 9))
def test_rings_of_up_to_six_are_found_without_their_tails(size):
    ring = [(atom, (atom + 1) % size) for atom in range(size)]
    bonds = np.array([*ring, (0, size), (size, size + 1)], np.int32)
    assert in_small_rings(size + 2, bonds).tolist() == [size <= 6] * size + [False] * 2
