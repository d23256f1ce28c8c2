import numpy as np
import pytest
from scipy.optimize import least_squares

import thermiv
from thermiv import model
from thermiv.constants import BOLTZMANN_eV_PER_K as K
from thermiv.extraction import min_temperatures
from thermiv.plugins.bandgap import bandgap
from thermiv.plugins.diode import diode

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
    for _ in range(4):
        own = family == "1N4148"
        device, stop_V = (devices.CATALDO, 0.8) if own else devices.random_device(rng, family)
        result = gap(devices.smu_campaign(rng, device, stop_V=stop_V))
        assert result.status == "ok", result.messages
        error = abs(result["Eg_cataldo"].value - device["Eg"])
        assert error < min(0.003, 4 * result["Eg_cataldo"].sigma)


def test_error_bars_cover_noisy_campaigns(exact, rng):
    curves, covered = exact(TEMPERATURES[::2]), []
    for _ in range(50):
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
    assert result["Eg_cataldo"].sigma > 4 * gap(curves)["Eg_cataldo"].sigma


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


@pytest.mark.parametrize(
    "flag",
    [
        "temperature-assumed",
        "temperature-drift",
        "not-settled",
        "self-heating",
        "device-open",
        "device-short",
    ],
)
def test_flagged_curves_are_left_out(exact, flag):
    curves = exact()
    curves[4] = curves[4].replace(temperature=250, flags=[flag])
    result = gap(curves)
    assert result.status == "ok"
    assert result["Eg_vt"].value == pytest.approx(1.117, abs=1e-5)
    assert list(np.flatnonzero(~result.arrays["used"])) == [4]
    assert "Left out 1 curve" in said(result)


@pytest.mark.parametrize(
    ("flag", "status"),
    [
        ("temperature-assumed", "failed"),
        ("device-short", "failed"),
        ("not-settled", "doubtful"),
        ("self-heating", "doubtful"),
    ],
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
    assert "'free'" in said(gap(exact(), delta="any"))
    assert "true or false" in said(gap(exact(), joint="yes"))
    assert "did you mean 'diode'" in said(gap(exact(), method="diod"))


def test_a_fixed_or_free_exponent(exact):
    curves = exact(delta=2.4)
    for delta in (2.4, "free"):
        result = gap(curves, delta=delta)
        assert result["Eg_delta"].value == pytest.approx(1.117, abs=1e-4)
        assert result["delta"].value == pytest.approx(2.4, abs=0.002)
    assert result["Eg_delta"].sigma > 3 * gap(curves, delta=2.4)["Eg_delta"].sigma
    assert "4 temperatures" in said(gap(curves[::4], delta="free"))


def test_the_joint_fit_is_least_squares_over_every_reading(exact, rng):
    v, temperatures = V[5:], TEMPERATURES[::3]
    curves = [
        thermiv.Curve(v, c.current[5:] * rng.normal(1, 0.01, len(v)), c.temperature)
        for c in exact(temperatures)
    ]

    def residual(p):
        log_A, Eg, n, *own = p
        parts = []
        for c, (Rs, G) in zip(curves, np.reshape(own, (-1, 2)), strict=True):
            Is = np.exp(log_A - Eg / (n * K * c.temperature))
            i = model.current(v, Is=Is, n=n, Rs=Rs, Gp2=G * 1e-6, temperature=c.temperature)
            parts.append(np.log(c.current / i) / 0.01)
        return np.concatenate(parts)

    found = least_squares(residual, [4.2, 1.117, 1.79, *[2.75, 2.8] * 4], x_scale="jac")
    sigmas = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
    result = gap(curves, joint=True)
    for name, k in (("Eg_joint", 1), ("n", 2)):
        assert result[name].value == pytest.approx(found.x[k], abs=sigmas[k])
        assert 0.8 < result[name].sigma / sigmas[k] < 2.5


def test_a_schottky_diode_gives_its_barrier_and_richardsons_constant(exact):
    def curve(t):
        Is = 1e-7 * 1.12e6 * t**2 * np.exp(-0.69 / (K * t))
        i = model.current(V, Is=Is, n=1.06, Rs=12, temperature=t)
        return thermiv.Curve(V, i, t, metadata={"area_m2": 1e-7})

    result = gap([curve(t) for t in TEMPERATURES])
    assert result["barrier"].value == pytest.approx(0.69, abs=1e-5)
    assert result["richardson"].value == pytest.approx(1.12e6, rel=1e-3)
    assert "no Eg is a band gap" in said(result)
    assert "barrier" not in gap(exact())
    assert gap(exact(), schottky=True).status == "doubtful"


def lit(t, Iph=0.035, stop_V=0.75, cells=1):
    v = np.linspace(0, stop_V * cells, 60)
    Is = 5e-10 * np.exp(1.117 / (1.3 * K) * (1 / 298.15 - 1 / t))
    i = model.current(v, Is=Is, n=1.3, Rs=0.8, Gp1=1e-5, Iph=Iph, temperature=t, cells=cells)
    return thermiv.Curve(v, i, t, cells)


def test_voc_extends_to_the_gap_with_or_without_a_trusted_fit(exact):
    curves = [lit(t, cells=3) for t in TEMPERATURES[::2]]
    result = gap(curves)
    assert result.status == "ok"
    assert result["Eg_voc"].value == pytest.approx(1.117, abs=2e-4)
    assert result["Eg_cataldo"].value == pytest.approx(1.117, abs=2e-3)
    wrong = thermiv.Result({"Voc": 9, "Isc": 1, "Is": 1, "n": 1}, "doubtful")
    alone = gap([curve.replace(results={"solar": wrong}) for curve in curves])
    assert (alone.status, list(alone)) == ("ok", ["Eg_voc", "dVoc_dT"])
    assert alone["Eg_voc"].value == pytest.approx(1.117, abs=1e-3)
    both = gap([*curves, *exact(Eg=1.2)])
    assert (both["Eg_cataldo"].value, both["Eg_voc"].value) == pytest.approx((1.2, 1.117), abs=2e-4)


def test_voc_is_doubted_in_changing_light_and_left_out_where_not_reached():
    assert "keep the light" in said(gap([lit(t, Iph=1e-4 * t - 0.02) for t in (290, 320, 350)]))
    short = lit(280, stop_V=0.5).replace(results={"solar": thermiv.Result.failure("none")})
    assert "Left out 1 curve" in said(gap([short, lit(290), lit(320), lit(350)]))


@pytest.mark.parametrize(("lag_K", "status"), [(0, "ok"), (0.2, "ok"), (0.8, "doubtful")])
def test_heating_and_cooling_are_compared(exact, lag_K, status):
    up = [(t, t - lag_K) for t in TEMPERATURES[::2]]
    down = [(t, t + lag_K) for t in TEMPERATURES[-4::-2]]
    result = gap([exact([real])[0].replace(temperature=read) for read, real in up + down])
    assert result.status == status
    assert (f"{2 * lag_K:.2g} K warmer on the way down" in said(result)) == (lag_K > 0)


@pytest.mark.parametrize("disturbance", [{"step_V": 3e-4}, {"Rth": 500}])
def test_germanium_stays_within_its_error_bars(devices, rng, disturbance):
    for _ in range(5):
        device, _ = devices.random_device(rng, "germanium")
        curves = devices.smu_campaign(rng, device, TEMPERATURES[::2], **disturbance)
        Eg = gap(curves)["Eg_cataldo"]
        assert abs(Eg.value - 0.67) < 2.5 * Eg.sigma < 0.03


def test_a_device_that_lagged_its_thermometer_is_doubted(exact):
    curves = exact([293.0, 306.0, 326.0, 348.0])
    recorded = zip(curves, (288.0, 313.0, 338.0, 363.0), strict=True)
    result = gap([curve.replace(temperature=t) for curve, t in recorded])
    assert result.status == "doubtful"
    assert "not at the recorded temperatures" in said(result)


def test_every_value_is_declared(exact):
    curves = [curve.replace(metadata={"area_m2": 1e-6}) for curve in exact()]
    given = {*gap(curves, delta=1, joint=True, schottky=True), "Eg_voc", "dVoc_dT"}
    assert given == set(bandgap.value_names)
    assert tuple(thermiv.extract("diode", curves[0])) == diode.value_names
