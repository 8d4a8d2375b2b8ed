import numpy as np
import pytest
from external_checks import assert_follows, evaluate, random_state

from genpy._ext.bias.electric_field import ElectricField

CHARGES = np.random.default_rng(5).normal(0.3, 0.5, 16)
FIELD = np.array([0.1, -0.2, 0.05])
BOX = np.array([20.0, 25.0, 30.0])


def field_energy(x, field=FIELD, box=BOX):
    return -23.06 * CHARGES @ (x + box / 2) @ field


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_matches_numpy(threads):
    assert_follows(
        ElectricField(random_state(box=BOX, threads=threads), CHARGES, FIELD, in_pressure=True), field_energy
    )


def test_the_virial_is_left_out_unless_asked_for():
    state = random_state()
    assert evaluate(ElectricField(state, CHARGES, FIELD)) == pytest.approx(field_energy(state.positions, box=0))
    assert not state.virial.any()
    assert not state.external_virial.any()


@pytest.mark.parametrize("holds_voltage", [False, True])
def test_a_changing_box(holds_voltage):
    state = random_state(box=BOX)
    term = ElectricField(state, CHARGES, FIELD, holds_voltage, in_pressure=True)
    state.box[:] *= [1.1, 0.9, 2.0]
    field = FIELD * BOX / state.box if holds_voltage else FIELD
    assert_follows(term, lambda x: field_energy(x, field, state.box))
    assert term.present_field == pytest.approx(field)


def test_a_voltage_needs_a_box():
    with pytest.raises(ValueError, match="box"):
        ElectricField(random_state(), CHARGES, FIELD, holds_voltage=True)
