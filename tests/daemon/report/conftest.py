"""Runs made from the diode equation, and a reader of reports that shares no code with them."""

from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import thermiv
from thermiv import model
from thermiv.daemon.report import page as report_page
from thermiv.daemon.report import write_report
from thermiv.runfile import Outcome, Run, Setup
from thermiv.runfile.run import log_of

BOLTZMANN_eV_PER_K = 8.617333262e-5


class Page(HTMLParser):
    """The text of each section by its id, and every tag with its attributes."""

    def __init__(self, path):
        super().__init__()
        self.size = path.stat().st_size
        self.tags, self.sections, self._section, self._tag = [], {}, "head", None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.sections.values())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._tag = tag
        if tag == "section":
            self._section = dict(attributes)["id"]

    def handle_data(self, data):
        if self._tag != "style" and data.strip():
            words = " ".join(data.split())
            self.sections[self._section] = f"{self.sections.get(self._section, '')} {words}"

    def count(self, tag):
        return sum(name == tag for name, _ in self.tags)


@pytest.fixture
def read_page():
    return Page


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Drawing takes nearly all the time, so it is done only where a test asks."""

    def write(run, *, draw=False):
        with monkeypatch.context() as patch:
            if not draw:
                patch.setattr(report_page, "inline_svg", lambda plot: "<svg></svg>")
            write_report(run, tmp_path / "report.html")
        page = Page(tmp_path / "report.html")
        assert "could not be drawn" not in page.text
        return page

    return write


@pytest.fixture(scope="session")
def junction():
    """A fitted curve of a junction with n = 1.5 and Eg = 1.12 eV."""

    def make(kelvins, Iph=0.0):
        voltage = np.linspace(0, 0.7, 41)
        Is = 1e-9 * np.exp(1.12 / (1.5 * BOLTZMANN_eV_PER_K) * (1 / 300 - 1 / kelvins))
        current = model.current(
            voltage, Is=Is, n=1.5, Rs=0.5, Gp1=0, Gp2=1e-6, Iph=Iph, temperature=kelvins
        )
        noise = np.random.default_rng(round(kelvins)).normal(0, 1e-3, 41)
        noted = dict.fromkeys(("set", "before", "after"), kelvins)
        metadata = {f"temperature_{when}_K": value for when, value in noted.items()}
        current += noise * (Iph / 10 if Iph else current)
        curve = thermiv.Curve(voltage, current, kelvins, metadata={**metadata, "time_s": 1.0})
        method = "solar" if Iph else "diode"
        curve.results[method] = thermiv.extract(method, curve)
        return curve

    return make


@pytest.fixture(scope="session")
def night(junction):
    """A complete run. Tests change copies of it."""
    curves = [junction(kelvins) for kelvins in (283.15, 298.15, 323.15, 343.15)]
    return Run(
        Path("night.h5"),
        Setup(name="gap", device="D1", planned_sweeps=4, rig="[bench]\n", drive_unit="A"),
        Outcome("complete", duration_s=400),
        dict(enumerate(curves, 1)),
        {"bandgap": thermiv.extract("bandgap", curves)},
        log_of((t, 283 + t / 7, 283 + t / 7, 0.5) for t in range(400)),
    )
