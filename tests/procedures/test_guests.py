"""Ordinary PyMeasure procedures, and drivers, from other packages."""

import signal
import sys
import tomllib
from contextlib import suppress

import numpy as np
import pytest
from pymeasure.experiment import Metadata, Procedure
from pymeasure.units import ureg

from thermiv import InputError, open_run
from thermiv.errors import RunEnded, SafetyTrip
from thermiv.procedures.collecting import Collector
from thermiv.procedures.hosting import with_parameters

STRANGER = """
import pathlib, time
from pymeasure.experiment import FloatParameter, IntegerParameter, Metadata, Parameter, Procedure
from pymeasure.instruments.keithley import Keithley2400
from thermiv.drivers.sensors.hp34401a import Hp34401a

class Meter(Hp34401a):
    def connect(self):
        super().connect()
        self.identity = "the stranger's meter"

class Ordinary(Procedure):
    address = Parameter("Address")
    top = FloatParameter("Top", units="V", default=0.65, maximum=1)
    points = IntegerParameter("Points", default=30)
    meter = Metadata("Meter", fget="smu.id")
    DATA_COLUMNS = ["Voltage (V)", "Current (mA)", "Step"]

    def startup(self):
        ends = {"read_termination": "\\n", "write_termination": "\\n"}
        self.smu = Keithley2400(self.address, visa_library="@py", **ends)
        self.smu.write("*RST;:SOUR:FUNC VOLT;:SENS:CURR:PROT 0.01;:FORM:ELEM CURR;:OUTP ON")

    def execute(self):
        print("Sweeping")
        for step in range(self.points):
            volts = self.top * (step + 1) / self.points
            amps = float(self.smu.ask(f":SOUR:VOLT {volts};:READ?"))
            self.emit("results", {"Voltage (V)": volts, "Current (mA)": 1e3 * amps, "Step": step})
            self.emit("progress", 100 * step / self.points)
            if self.should_stop():
                break

class Raises(Ordinary):
    def execute(self):
        if pathlib.Path("once").exists():
            1 / 0
        pathlib.Path("once").touch()
        super().execute()

class Sleeps(Ordinary):
    def execute(self):
        pathlib.Path("asleep").touch()
        time.sleep(1000)

    def shutdown(self):
        pathlib.Path("lamp is off").touch()

class Insists(Sleeps):
    def execute(self):
        pathlib.Path("asleep").touch()
        while True:
            self.smu.write(":OUTP ON")
            time.sleep(0.01)
"""


def prepare(lab, name, *, one_connection=True, **campaign):
    procedures = {kind.lower(): kind for kind in ("Ordinary", "Raises", "Sleeps", "Insists")}
    lab.install(STRANGER, {"thermiv.procedures": procedures, "thermiv.drivers": {"meter": "Meter"}})
    lab.bench({"stage": {"sensor": {"driver": "meter"}}}, speed=1000, one_connection=one_connection)
    lab.serve()
    address = tomllib.loads((lab.folder / "rig.toml").read_text())["source"]["resource"]
    procedure = {"name": name, "parameters": {"address": address}}
    lab.campaign(sweep=None, procedure=procedure, **campaign)


def test_a_procedure_with_its_own_instrument_gives_the_band_gap(lab):
    prepare(lab, "ordinary")
    done = lab.run("rig.toml")
    assert done.returncode == 0, done.stderr
    gap = done.json["results"]["bandgap"]["values"]["Eg_cataldo"]["value"]
    assert gap == pytest.approx(1.117, abs=0.01)
    run = open_run(lab.folder / "run.h5")
    assert run.setup.instruments["stage.sensor"] == "the stranger's meter"
    assert run.sweeps[3].columns["Step"].tolist() == list(range(30))
    assert "Top: 0.65 V" in run.sweeps[3].notes
    assert any(note.startswith("Meter: KEITHLEY") for note in run.sweeps[3].notes)
    assert not [event for event in run.events if "does not answer" in event.text]
    assert not lab.is_on()


def test_one_that_raises_is_named_with_its_line_and_loses_no_sweep(lab):
    prepare(lab, "raises", extract={"sweep": [], "run": []})
    done = lab.run("rig.toml")
    line = STRANGER.split("\n").index("            1 / 0") + 1
    assert done.returncode == 3
    assert f"Raises failed at stranger.py, line {line} (ZeroDivisionError" in done.json["reason"]
    assert len(done.json["curves"]) == 1
    assert not lab.is_on()


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGTERM")
@pytest.mark.parametrize("name", ["sleeps", "insists"])
def test_sigterm_shuts_down_one_that_does_not_heed_it(lab, name):
    prepare(lab, name, one_connection=name == "sleeps", extract={"sweep": [], "run": []})
    process = lab.start_run("rig.toml")
    lab.wait_for(lambda: (lab.folder / "asleep").exists() and lab.is_on("source"))
    process.send_signal(signal.SIGTERM)
    done = lab.finish(process)
    assert (done.returncode, done.json["state"]) == (3, "interrupted")
    assert (lab.folder / "lamp is off").exists()
    lab.wait_for(lambda: not lab.is_on(), timeout_s=2)


def test_readings_past_the_rigs_limits_are_a_trip_that_cannot_be_swallowed(thermiv_rig):
    class Reckless(Procedure):
        station = Metadata("Station", default="B")

        def execute(self):
            self.emit("results", {"Voltage (V)": 9.9e37, "Current (mA)": 100})
            while not self.should_stop():
                with suppress(Exception):
                    self.emit("results", {"Voltage (V)": 1, "Current (mA)": -200})

    with pytest.raises(SafetyTrip, match=r"0\.2 A, past the rig's limit max_current_A"):
        thermiv_rig.run(Reckless)


def test_one_that_never_asks_should_stop_is_ended_by_a_trip_and_shut_down(thermiv_rig):
    calls = []

    class Endless(Procedure):
        def execute(self):
            while True:
                self.station.clock.sleep(1)
                self.emit("results", {"Voltage (V)": 0})

        def shutdown(self):
            calls.append("shutdown")

    thermiv_rig.inject("sensor-open", after_s=5)
    with pytest.raises(SafetyTrip, match="open circuit"):
        thermiv_rig.run(Endless)
    assert calls == ["shutdown"]


def test_a_procedure_that_cannot_be_made_is_bad_input():
    class Misspelt(Procedure):
        DATA_COLUMNS = ("Voltage (voltz)",)

    with pytest.raises(InputError, match=r"Misspelt.*voltz"):
        with_parameters(Misspelt, {})


def collected(**row):
    collector = Collector()
    collector("results", row)
    return collector.curve()


@pytest.mark.parametrize(
    "row",
    [
        {"voltage": 0.5, "current": 2e-3},
        {"U [mV]": 500, "I [µA]": 2000},
        {"Voltage (V)": 500 * ureg.mV, "Current (mA)": 2e-3 * ureg.A},
        {"Voltage (V)": 9, "Measured Voltage (V)": 0.5, "Current (A)": 2e-3, "Std (A)": 1},
    ],
)
def test_columns_are_found_in_their_units(row):
    curve = collected(**row)
    assert (curve.voltage[0], curve.current[0]) == pytest.approx((0.5, 2e-3))


def test_what_is_no_column_of_numbers_is_kept_whole_and_doubt_is_stated():
    curve = collected(**{"A (V)": 1, "B (V)": 2, "Trace": np.arange(2000), "Z": np.complex64(1j)})
    assert np.isnan(curve.voltage[0])
    assert set(curve.columns) == {"A (V)", "B (V)"}
    assert "1000, 1001" in curve.notes[0]
    assert curve.notes[1:3] == ("Z: 1j", "No one column is the voltage; name it 'Voltage (V)'.")
    with pytest.raises(RunEnded, match="no results"):
        Collector().curve()
