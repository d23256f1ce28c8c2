import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermiv import Value
from thermiv.daemon.presentation.numbers import format_value


@pytest.mark.parametrize(
    ("value", "spelled", "compact"),
    [
        (Value(10.503e-9, 0.214e-9, "A"), "10.50 ± 0.21 nA", "10.50(21) nA"),
        (Value(1.11689, 0.0021, "eV"), "1.1169 ± 0.0021 eV", "1.1169(21) eV"),
        (Value(2750, unit="ohm"), "2.75 kΩ", "2.75 kΩ"),
        (Value(3e-31, 1e-32, "A"), "300 ± 10 × 1e-33 A", "300(10) × 1e-33 A"),
        (Value(float("nan")), "undetermined", "undetermined"),
    ],
)
def test_a_value_is_rounded_to_its_uncertainty(value, spelled, compact):
    assert (format_value(value), format_value(value, compact=True)) == (spelled, compact)


@given(st.floats(), st.floats(), st.sampled_from(["A", "eV", ""]))
def test_any_number_can_be_shown(value, sigma, unit):
    assert "nan" not in format_value(Value(value, sigma, unit))
