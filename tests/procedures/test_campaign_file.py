import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermiv import InputError
from thermiv.daemon.runner.job import Job
from thermiv.procedures.planning import dew_point_C
from thermiv.procedures.settings import SweepSettings, TemperatureSettings

NAN = float("nan")
CURRENT = {"source": "current", "start_V": None, "stop_V": None, "compliance_A": None}


def job(lab, **changes):
    return Job.read(lab.campaign(**changes), lab.bench())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sweep": {"stop_v": 1}}, "'sweep.stop_v' is not a known key; did you mean 'stop_V'"),
        ({"temprature": {}}, "did you mean 'temperature'"),
        ({"sweep": {"stop_V": NAN}}, "'sweep.stop_V' is nan, but it should be a finite number"),
        ({"temperature": {"points_C": [25, NAN]}}, r"'temperature.points_C\[2\]' is nan"),
        ({"sweep": {"stop_V": "0.8"}}, "'sweep.stop_V' is '0.8'"),
        ({"sweep": {"stop_V": True}}, "'sweep.stop_V' is True"),
        ({"sweep": {"points": 2.9}}, "'sweep.points' is 2.9"),
        ({"sweep": {"points": 10**9}}, "'sweep.points'.*100000"),
        ({"sweep": {"source": "volts"}}, "did you mean 'voltage'"),
        ({"sweep": {"compliance_A": None}}, "'sweep.compliance_A' is missing"),
        ({"sweep": {"source": "current"}}, "'sweep.start_V' has no place.*'start_A'"),
        ({"sweep": {"spacing": "log"}}, "neither 0"),
        ({"sweep": {"points_V": [1]}}, "cannot go with 'points_V'"),
        ({"sweep": {"start_V": -11}}, "'sweep.start_V'.*max_voltage_V = 10"),
        ({"sweep": {"compliance_A": 0.2}}, "'sweep.compliance_A'.*max_current_A = 0.1"),
        ({"sweep": {"nplc": 50}}, "Keithley 2400 has no nplc of 50"),
        ({"temperature": {"points_C": [25, 150]}}, "max_temperature_C = 105"),
        ({"temperature": {"points_C": [-5, 25]}}, "min_temperature_C = 5"),
        ({"temperature": {"points_C": []}}, "at least 1 item"),
        ({"extract": {"sweep": ["diod"]}}, "did you mean 'diode'"),
        ({"extract": {"sweep": ["bandgap"]}}, "list it under 'run'"),
        ({"sweep": None}, "'sweep' is missing"),
    ],
)
def test_a_bad_campaign_names_its_file_and_key(lab, changes, words):
    with pytest.raises(InputError, match=rf"campaign\.toml: .*{words}"):
        job(lab, **changes)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"bench": {"source": "keithly2400"}}, "'bench.source'.*did you mean 'keithley2400'"),
        ({"bench": {"device": {"eg_eV": 1}}}, "'bench.device.eg_eV'.*'Eg_eV'"),
        ({"bench": {}, "stage": {"supply": {"max_V": 1}}}, "'stage.supply.max_V' is not a known"),
        ({"bench": {}, "limits": {"max_voltage_V": NAN}}, "'limits.max_voltage_V' is nan"),
        ({"source": {"driver": "peltier"}}, "'source.driver' is 'peltier', which is no source"),
        ({"source": {"driver": "keithley2400", "resource": "a::b"}}, "no VISA address"),
    ],
)
def test_a_bad_rig_names_its_file_and_key(lab, tables, words):
    with pytest.raises(InputError, match=rf"rig\.toml: .*{words}"):
        Job.read(lab.campaign(), lab.write("rig.toml", tables))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("stop_V = 0,8", "line 2 .*decimal point, as 0.8"),
        ("device = 1N4148", 'line 2 .*in quotes, as "1N4148"'),
        ("device = “D1”", "line 2 .*straight quotes"),
        ("stop_V = 800 mV", "line 2 .*bare number"),
    ],
)
def test_a_slip_of_syntax_gets_its_line_and_remedy(lab, line, words):
    path = lab.folder / "campaign.toml"
    path.write_text(f'name = "x"\n{line}\n', encoding="utf-8")
    with pytest.raises(InputError, match=words):
        Job.read(path, lab.bench())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_campaign_saved_on_windows_reads_the_same(lab, encoding):
    path = lab.campaign(device="Prüfling 25 °C")
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert Job.read(path, lab.bench()).campaign.device == "Prüfling 25 °C"


def test_each_shape_of_sweep(lab):
    def levels(**sweep):
        return job(lab, sweep=sweep).campaign.sweep.plan().levels

    assert levels(start_V=-0.3, stop_V=0.6, points=4).tolist() == pytest.approx([-0.3, 0, 0.3, 0.6])
    assert levels(points=3, there_and_back=True).tolist() == [0, 0.4, 0.8, 0.4, 0]
    assert levels(start_V=None, stop_V=None, points=None, points_V=[1, 0]).tolist() == [1, 0]
    logarithmic = levels(
        **CURRENT, start_A=1e-9, stop_A=1e-3, points=3, spacing="log", compliance_V=1
    )
    np.testing.assert_allclose(logarithmic, [1e-9, 1e-6, 1e-3])


def test_temperatures_repeat_and_cycle(lab):
    cycling = job(lab, cycles=2, temperature={"points_C": [20, 20, 40], "there_and_back": True})
    assert cycling.campaign.targets_K() == pytest.approx(
        [293.15, 293.15, 313.15, 293.15, 293.15] * 2
    )


@given(st.integers(-500, 1500), st.integers(-7, 40), st.integers(1, 300))
def test_a_range_of_temperatures_ends_on_its_stop(start, steps, step):
    stop = (start + steps * step) / 10
    given_range = TemperatureSettings(start_C=start / 10, stop_C=stop, step_C=step / 10)
    targets = given_range.targets_C()
    assert (len(targets), targets[0], targets[-1]) == (abs(steps) + 1, start / 10, stop)


@given(st.floats(1e-9, 10), st.floats(1e-9, 10), st.sampled_from(["linear", "log"]))
def test_rounding_never_takes_a_sweep_past_its_ends(start, stop, spacing):
    sweep = SweepSettings(start_V=start, stop_V=stop, points=7, spacing=spacing, compliance_A=1)
    assert sweep.plan().peak_voltage_V == max(start, stop)


def test_a_campaign_below_the_dew_point_is_warned_of(lab):
    # Psychrometric tables: 20 °C at 50 % condenses at 9.3 °C, and 30 °C at 80 % at 26.2 °C.
    assert (dew_point_C(20, 50), dew_point_C(30, 80)) == pytest.approx((9.3, 26.2), abs=0.1)
    assert "dew point" in job(lab, temperature={"points_C": [10, 25]}).warnings[0]
    assert job(lab).warnings == []
