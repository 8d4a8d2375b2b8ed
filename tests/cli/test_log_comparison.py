import numpy as np
import pytest

from genpy.cli.validation.log_comparison import compare_logs


def table(steps=(0, 10), **columns):
    return {name: np.array(values, float) for name, values in {"STEP": steps, **columns}.items()}


@pytest.mark.parametrize(
    ("name", "value", "tolerance", "allowed"),
    [
        ("BOND", 3.0, 1e-6, 0.01),
        ("ELECT", -2e5, 1e-6, 0.2),
        ("PRESSXX", 50.0, 1e-6, 2.0),
        ("VIRIAL", 50.0, 1e-8, 0.02),
        ("BOND", 3.0, 0.0, 1.5e-4),
    ],
)
def test_the_limit_is_that_of_genesis(name, value, tolerance, allowed):
    def faults(change):
        return compare_logs(table(**{name: [1, value]}), table(**{name: [1, value + change]}), tolerance).faults()

    assert faults(0.99 * allowed) == faults(-0.99 * allowed) == []
    assert faults(1.01 * allowed)[0].startswith(f"step 10: {name} = ")


@pytest.mark.parametrize(("expected", "found"), [(1, np.nan), (np.nan, np.nan), (np.inf, 1), (np.inf, np.inf)])
def test_what_is_no_number_never_agrees(expected, found):
    assert compare_logs(table(BOND=[1, expected]), table(BOND=[1, found]), 1e-6).faults()


def test_what_only_one_log_has_is_a_fault_unless_it_is_allowed():
    comparison = compare_logs(table(BOND=[1, 2], CMAP=[0, 0]), table([10, 20, 30], BOND=[2, 3, 4]), 0)
    assert comparison.faults() == [
        "only the reference has CMAP",
        "only the reference has step 0",
        "only the run has step 20 and 1 more",
    ]
    assert comparison.faults(any_columns=True, any_steps=True) == []
    assert compare_logs(table(A=[1, 2], B=[1, 2]), table(B=[1, 2], A=[1, 2]), 0).faults()


def test_logs_with_nothing_in_common_never_agree():
    for other in (table([5], BOND=[1]), table(ANGLE=[1, 2])):
        assert compare_logs(table(BOND=[1, 2]), other, 1).faults(any_columns=True, any_steps=True)


def test_each_repeat_of_a_step_is_compared():
    first, second = table([10, 20, 10], BOND=[1, 2, 3]), table([10, 20, 10], BOND=[1, 2, 4])
    assert compare_logs(first, first, 0).faults() == []
    assert compare_logs(first, second, 0).faults() == ["step 10: BOND = 4.0000, expected 3.0000"]
