import numpy as np
import pytest

import thermiv
from thermiv.extraction import min_temperatures

TEMPERATURES = np.linspace(283.15, 373.15, 10)
V = np.linspace(0, 0.7, 71)


def gap(curves, **options):
    return thermiv.extract("bandgap", curves, **options)


def said(result):
    return " ".join(result.messages)


@pytest.fixture
def exact(devices):
    """Makes exact curves of Cataldo's diode, with any of its parameters changed."""

    def curves(temperatures=TEMPERATURES, **changes):
        device = devices.CATALDO | changes
        return [thermiv.Curve(V, devices.device_current(V, t, **device), t) for t in temperatures]

    return curves


@pytest.mark.parametrize(
    ("delta", "law"), [(0, "Eg_cataldo"), (0, "Eg_vt"), (1.5, "Eg_power"), (3 / 1.79, "Eg_spice")]
)
def test_each_law_finds_the_gap_of_a_device_that_follows_it(exact, delta, law):
    result = gap(exact(delta=delta))
    assert (result.status, result.messages) == ("ok", ())
    assert result[law].value == pytest.approx(1.117, abs=1e-5)
    assert result[law].unit == "eV"


def test_the_papers_prefactor_and_second_law(exact):
    result = gap(exact())
    assert result["IA"].value == pytest.approx(68, abs=4)
    assert result["Eg_power"].value == pytest.approx(1.040, abs=0.005)
    drawn = result["IA"].value * np.exp(-result.arrays["B"] * result["Eg_cataldo"].value)
    assert drawn == pytest.approx(result.arrays["Is"], rel=1e-4)
    assert result.arrays["temperature"] == pytest.approx(TEMPERATURES)


def test_a_device_that_follows_none_of_the_laws_exactly_is_still_ok(exact):
    assert gap(exact(delta=3)).status == "ok"


@pytest.mark.parametrize("family", ["1N4148", "germanium", "silicon", "GaAs"])
def test_campaigns_on_a_realistic_smu(devices, rng, family):
    for _ in range(8):
        own = family == "1N4148"
        device, stop_V = (devices.CATALDO, 0.8) if own else devices.random_device(rng, family)
        result = gap(devices.smu_campaign(rng, device, stop_V=stop_V))
        assert result.status == "ok", result.messages
        error = abs(result["Eg_cataldo"].value - device["Eg"])
        assert error < min(0.003, 4 * result["Eg_cataldo"].sigma)


def test_error_bars_cover_noisy_campaigns(exact, rng):
    curves, covered = exact(TEMPERATURES[::2]), []
    for _ in range(80):
        noisy = [c.replace(current=c.current * rng.normal(1, 0.02, len(V))) for c in curves]
        Eg = gap(noisy)["Eg_cataldo"]
        covered.append(abs(Eg.value - 1.117) / Eg.sigma)
    assert 0.6 < np.sqrt(np.mean(np.square(covered))) < 1.15


def test_the_thermometer_enters_only_the_laws_that_use_it(exact):
    curves = exact()
    sure, unsure = gap(curves), gap([c.replace(temperature_sigma=1.0) for c in curves])
    assert unsure["Eg_cataldo"].sigma == pytest.approx(sure["Eg_cataldo"].sigma)
    assert unsure["Eg_vt"].sigma > 0.002 > 5 * sure["Eg_vt"].sigma


def test_scatter_widens_the_error_bars(exact, rng):
    curves = exact()
    result = gap([c.replace(current=c.current * rng.normal(1, 0.02)) for c in curves])
    assert result.status == "ok"
    assert result["Eg_cataldo"].sigma > 10 * gap(curves)["Eg_cataldo"].sigma


def test_cycling_does_not_average_a_misfit_away(exact):
    curves = [c.replace(results={"diode": thermiv.extract("diode", c)}) for c in exact(delta=3)]
    once, often = gap(curves)["Eg_cataldo"], gap((curves + curves[::-1]) * 50)["Eg_cataldo"]
    assert (often.value, often.sigma) == pytest.approx((once.value, once.sigma), rel=0.01)


def test_it_waits_for_three_temperatures(exact):
    assert min_temperatures("bandgap") == 3
    assert gap(exact(TEMPERATURES[:3])).status == "ok"
    for curves in ([], exact([300, 330, 300.1, 330])):
        assert gap(curves).status == "failed"
        assert "3 temperatures" in said(gap(curves))


def test_curves_are_not_changed(exact):
    curves = exact()
    gap(curves)
    assert all(curve.results == {} for curve in curves)


def test_another_methods_results_need_no_error_bars(exact):
    def with_result(curve):
        Is = 5 * np.exp(-0.9 / (1.2 * curve.thermal_voltage))
        return curve.replace(results={"mine": thermiv.Result({"Is": Is, "n": 1.2})})

    result = gap([with_result(curve) for curve in exact()], method="mine")
    assert (result["Eg_cataldo"].value, result["IA"].value) == pytest.approx((0.9, 5))
    assert gap(exact(), method="cataldo")["Eg_cataldo"].value == pytest.approx(1.117, abs=1e-3)


def test_cells_in_series_give_the_gap_of_one(exact):
    result = gap([c.replace(voltage=4 * c.voltage, cells=4) for c in exact()])
    assert (result["Eg_cataldo"].value, result["Eg_vt"].value) == pytest.approx(
        (1.117, 1.117), abs=1e-5
    )


@pytest.mark.parametrize("flag", ["temperature-assumed", "temperature-drift", "not-settled"])
def test_flagged_curves_are_left_out(exact, flag):
    curves = exact()
    curves[4] = curves[4].replace(temperature=250, flags=[flag])
    result = gap(curves)
    assert result.status == "ok"
    assert result["Eg_vt"].value == pytest.approx(1.117, abs=1e-5)
    assert list(np.flatnonzero(~result.arrays["used"])) == [4]
    assert "Left out 1 curve" in said(result)


@pytest.mark.parametrize(
    ("flag", "status"), [("temperature-assumed", "failed"), ("not-settled", "doubtful")]
)
def test_when_all_curves_are_flagged(exact, flag, status):
    assert gap([curve.replace(flags=[flag]) for curve in exact()]).status == status


def test_a_failed_curve_is_left_out(exact):
    result = gap([*exact(), thermiv.Curve(V, V / 100, 400)])
    assert result.status == "ok"
    assert "gave no Is and n" in said(result)


def test_doubts(exact):
    curves = exact()
    cases = {
        "span only": exact([300, 303, 306]),
        "n runs from": [exact([t], n=1.2 + (t - 283) / 200)[0] for t in TEMPERATURES],
        "far from ideal": exact(n=3.2, Is=1e-7),
        "No law fits": [c.replace(current=c.current * (1 + k % 2)) for k, c in enumerate(curves)],
    }
    for words, case in cases.items():
        assert gap(case).status == "doubtful"
        assert words in said(gap(case))


def test_options_are_checked(exact):
    assert gap(exact(), current_A=1e-5).arrays["current"] == [1e-5]
    assert "give a current" in said(gap(exact(), current_A=-1))
    assert "did you mean 'diode'" in said(gap(exact(), method="diod"))
