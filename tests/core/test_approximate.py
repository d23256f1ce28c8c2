import numpy as np
import pytest

from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K
from thermiv.errors import InputError

CIRCUIT = {"Is": 3.81319e-13, "n": 1, "Rs": 100, "temperature": 0.026 / BOLTZMANN_eV_PER_K}
# Table 1 of Gazquez et al. at 1, 2, 7 and 10 V; and a voltage from which the error is bounded.
FORMS = {
    model.current_gazquez: ([3.39e-5, 3.62e-6, 8.22e-8, 2.91e-8], 0.98, 0.01),
    model.current_banwell: ([5.30e-6, 1.00e-6, 8.85e-8, 4.43e-8], 0.73, 0.01),
    model.current_abuelmaatti: ([4.85e-5, 2.33e-4, 5.74e-4, 6.70e-4], 0.4, 0.14),
    model.current_ortiz_conde: ([8.17e-5, 3.29e-4, 6.99e-4, 7.97e-4], 0.1, 0.028),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_errors_are_the_papers(form):
    v = [1, 2, 7, 10]
    error = np.abs(form(v, **CIRCUIT) - model.current(v, **CIRCUIT))
    assert error == pytest.approx(FORMS[form][0], rel=0.04)


@pytest.mark.parametrize("form", FORMS)
def test_the_stated_range_holds_up_to_kilovolts(form):
    _, lowest, error = FORMS[form]
    v = np.geomspace(lowest, 5000, 2000)
    assert form(v, **CIRCUIT) == pytest.approx(model.current(v, **CIRCUIT), rel=error, abs=0)


@pytest.mark.parametrize("form", FORMS)
def test_n_and_cells_scale_the_thermal_voltage(form):
    scaled = form(3.0, Is=1e-9, n=[1.5, 3], Rs=10, cells=[2, 1])
    assert scaled == pytest.approx([form(3.0, Is=1e-9, n=1, Rs=10, temperature=900.45)] * 2)
    with pytest.raises(InputError, match=r"Rs is 0\.0"):
        form(1, Is=1e-9, n=1, Rs=0)


def test_below_the_knee():
    v = [-50, -1, 0, 1e-20, 1e-10, 0.3]
    assert model.current_gazquez(v, **CIRCUIT) == pytest.approx(0, abs=CIRCUIT["Is"])
    assert np.isnan(model.current_banwell(v, **CIRCUIT)).all()
    for form in (model.current_abuelmaatti, model.current_ortiz_conde):
        assert np.abs(form(v[:5], **CIRCUIT)).max() < 1e-12
