import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import thermiv
from thermiv import curve as curve_module
from thermiv.daemon.report import write_report
from thermiv.daemon.report.plots import plots_of
from thermiv.daemon.report.plots.canvas import make_room
from thermiv.daemon.report.plots.log import envelope
from thermiv.daemon.report.subject import Subject
from thermiv.daemon.report.wording import naming
from thermiv.procedures import contact
from thermiv.result import Result, Value
from thermiv.runfile import Event, Outcome, Run, Setup
from thermiv.runfile.checks import Check


def drawn(run, name):
    sections = plots_of(Subject.of_run(run)).values()
    figure = Figure()
    next(plot for plots in sections for plot in plots if plot.name == name).draw(figure)
    return figure


def test_a_complete_run_needs_nothing_beside_its_file(night, report):
    page = report(night, draw=True)
    order = ["summary", "curves", "parameters", "band-gap", "temperature", "warnings", "origin"]
    assert list(page.sections)[1:] == order
    assert (page.count("svg"), page.count("script")) == (10, 0)
    ids = [found["id"] for _, found in page.tags if "id" in found]
    assert len(ids) == len(set(ids))
    for _, found in page.tags:
        for link in filter(None, (found.get("href"), found.get("src"))):
            assert link.startswith("data:") or link.removeprefix("#") in ids

    summary = page.sections["summary"]
    Eg, sigma = re.search(r"Band gap (\S+) eV ± (\S+) eV Cataldo's law", summary).groups()
    assert float(Eg) == pytest.approx(1.12, abs=0.005)
    assert len(Eg) == len(sigma)
    assert re.search(r"Ideality factor, n 1\.(499|500)\d* ± \S+ at 25.00 °C, sweep 2", summary)
    for law in ("Cataldo's law", "Power law", "SPICE's law", "V at fixed current"):
        assert law in page.sections["band-gap"]


def test_a_thousand_sweeps_stay_small_and_hide_no_trouble(night, report):
    sweeps = {k: night.sweeps[k % 4 + 1] for k in range(1, 1001)}
    sweeps[613] = sweeps[613].replace(flags=["not-settled"])
    checks = [Check(1, "diode.n", "fail", "n is high.", k) for k in sweeps]
    checks.append(Check(2, "diode.Rs", "marginal", "Rs is near its limit.", 7))
    events = [Event(k, "", "warning", f"The link dropped for {k} s.") for k in range(3000)]
    run = replace(night, sweeps=sweeps, log=np.tile(night.log, 200), checks=checks, events=events)
    page = report(run, draw=True)
    assert page.size < 1_000_000
    assert page.count("tr") < 120
    assert "613 25.00" in page.sections["curves"]
    assert "sweep 613; not-settled" in page.sections["warnings"]
    assert "3,000 times" in page.sections["warnings"]
    assert "marginal diode.Rs" in page.sections["limits"]


@pytest.mark.parametrize(
    ("outcome", "heading"),
    [
        (Outcome("complete"), "Complete 4 sweeps"),
        (Outcome("complete", verdict="pass"), "Pass"),
        (Outcome("complete", verdict="marginal"), "Marginal"),
        (Outcome("complete", verdict="fail"), "Fail"),
        (Outcome("running"), "Still running"),
        (Outcome("paused"), "Paused"),
        (Outcome("interrupted", "The power went.", "fail"), "Interrupted The power went."),
        (Outcome("aborted", "By Ctrl-C."), "Aborted By Ctrl-C."),
    ],
)
def test_how_it_stands_comes_first(night, report, outcome, heading):
    assert report(replace(night, outcome=outcome)).sections["summary"].startswith(f" {heading}")


def test_a_failed_check_is_explained_at_the_top(night, report):
    check = Check(1, "diode.Rs", "fail", "Rs is too high.", 2, 298.15, 0.5, 0.012, "ohm", max=0.4)
    page = report(replace(night, outcome=Outcome("complete", verdict="fail"), checks=[check]))
    assert "Rs is too high." in page.sections["summary"]
    assert "fail diode.Rs 2 25.0 500(12) mΩ ≤ 400 mΩ" in page.sections["limits"]


def test_a_run_that_failed_before_its_first_sweep(report):
    page = report(Run(Path("r.h5"), outcome=Outcome("failed", "The sensor is open.")), draw=True)
    assert page.sections["summary"] == " The run failed The sensor is open. No sweep was taken."


@pytest.mark.parametrize(
    "name",
    ['</title><script>alert("x")</script>', "$x^2$ & 'q' {{7*7}} \\alpha", "Диод 二极管 דיודה"],
)
def test_names_show_as_typed(night, report, name):
    setup = replace(night.setup, device=name, name=name, instruments={"source": name}, rig=name)
    page = report(replace(night, setup=setup, events=[Event(0, "", "warning", name)]))
    assert page.sections["head"].count(name) == 3
    assert page.sections["origin"].count(name) == 5
    assert name in page.sections["warnings"]
    assert page.count("script") == 0


def test_a_file_name_that_is_not_unicode_costs_no_report(report):
    assert "caf\ufffd.h5" in report(Run(Path("caf\udce9.h5"))).text


@pytest.mark.parametrize(
    ("setup", "simulated"),
    [
        (Setup(rig='[bench]\nsource = "ni6221"'), True),
        (Setup(rig="# Written by `thermiv sim`. Its addresses hold\n[source]"), True),
        (Setup(instruments={"source": "KEITHLEY,MODEL 2400,SIM2400,C30"}), True),
        (Setup(rig="# [bench] 3\n[source]", instruments={"stage": "SRS,SIM922,s/n1,1"}), False),
        (Setup(rig="[source]", instruments={"source": "KEITHLEY,MODEL 2400,0912,C30"}), False),
    ],
)
def test_a_bench_is_called_one(report, setup, simulated):
    summary = report(Run(Path("r.h5"), setup)).sections["summary"]
    assert ("simulated bench" in summary) == simulated


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        (curve_module.TEMPERATURE_DRIFT, "moved during the sweep"),
        (curve_module.NOT_SETTLED, "had not settled"),
        (curve_module.SELF_HEATING, "warmed the junction"),
        (curve_module.TEMPERATURE_ASSUMED, "27 °C is assumed"),
        (contact.DEVICE_OPEN, "open circuit"),
        (contact.DEVICE_SHORT, "short circuit"),
        ("lamp-flicker", "lamp-flicker"),
    ],
)
def test_each_flag_is_explained(night, report, flag, words):
    page = report(replace(night, sweeps={**night.sweeps, 2: night.sweeps[2].replace(flags=[flag])}))
    assert words in page.sections["warnings"]
    assert "with doubts" in page.sections["summary"]
    assert "sweep 2" not in page.sections["summary"]


def test_a_doubtful_headline_says_so(night, report):
    gap = Result({"Eg_cataldo": Value(1.3, 0.2, "eV")}, "doubtful", ["The span is narrow."])
    page = report(replace(night, results={"bandgap": gap}))
    assert "1.30 eV ± 0.20 eV Doubtful;" in page.sections["summary"]
    assert "The span is narrow." in page.sections["warnings"]


def test_a_lit_cell_gets_its_own_parameters(junction, report):
    curves = [junction(kelvins, Iph=0.03) for kelvins in (298.15, 318.15, 338.15)]
    run = Run(Path("r.h5"), sweeps=dict(enumerate(curves, 1)))
    run.results["bandgap"] = thermiv.extract("bandgap", curves)
    page = report(run, draw=True)
    assert re.search(r"Isc (29\.99|30\.00)\d* mA", page.sections["summary"])
    assert "Voc extended to 0 K" in page.sections["summary"]
    assert "Fill factor under light against temperature" in page.sections["parameters"]


def test_readings_that_no_method_can_fit_are_still_drawn(report):
    voltage = np.linspace(-1, 1, 21)
    currents = (voltage / 470, 0 * voltage, np.nan * voltage)
    curves = [
        *(thermiv.Curve(voltage, current, 300) for current in currents),
        thermiv.Curve([], []),
    ]
    for curve in curves:
        curve.results["diode"] = thermiv.extract("diode", curve)
    run = Run(Path("r.h5"), outcome=Outcome("complete"), sweeps=dict(enumerate(curves, 1)))
    page = report(run, draw=True)
    assert re.search("with no result.*resistor of 470", page.sections["summary"])
    assert page.count("svg") == 2


def test_a_plot_that_cannot_be_drawn_costs_only_itself(tmp_path, read_page):
    arrays = {"B": np.ones(3), "Is": np.ones(2), "temperature": np.ones(3)}
    gap = Result({"Eg_cataldo": Value(1.1, 0.01, "eV")}, arrays=arrays)
    write_report(Run(Path("r.h5"), results={"bandgap": gap}), tmp_path / "r.html")
    section = read_page(tmp_path / "r.html").sections["band-gap"]
    assert re.search("could not be drawn.*1.100 ± 0.010 eV", section)


def test_residuals_show_the_noise_that_was_put_in(night):
    strip = next(axes for axes in drawn(night, "curves").axes if "Residual" in axes.get_ylabel())
    percents = np.hstack([line.get_ydata() for line in strip.lines if line.get_alpha() is None])
    assert np.median(np.abs(percents)) == pytest.approx(0.067, rel=0.3)


def test_long_numbers_push_no_label_off_a_figure(night):
    figure = drawn(night, "Rs-vs-T")
    (axes,) = figure.axes
    assert axes.get_ylabel().endswith("(mΩ)")
    assert axes.lines[0].get_ydata() == pytest.approx(500, rel=0.05)
    axes.set_yticks([500], ["500.0000001"])
    make_room(figure)
    assert axes.yaxis.get_tightbbox().x0 >= 0


@given(st.integers(0, 4999), st.sampled_from([-9.0, 9.0]))
def test_thinning_the_log_keeps_an_excursion(where, spike):
    values = np.sin(np.arange(5000.0))
    values[where] = spike
    times, kept = envelope(np.arange(5000.0), values)
    assert len(kept) < 1300
    assert kept[times == where] == [spike]


def test_naming():
    assert naming("sweep", [3]) == "sweep 3"
    assert naming("sweep", [7, 1, 2, 3]) == "sweeps 1–3, 7"
    assert naming("curve", range(1, 20, 2)) == "curves 1, 3, 5, 7, 9, 11 and 4 more"
