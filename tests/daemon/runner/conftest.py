"""A rig whose outputs are plain objects, for races that a bench cannot be made to lose on cue."""

import pytest

from thermiv import Curve
from thermiv.drivers.rig import Rig
from thermiv.drivers.roles import Context, Source, Stage, StageReading

TABLES = {"source": {"driver": "keithley2400", "resource": "TCPIP::127.0.0.1::1::SOCKET"}}


class Switch:
    is_on = False

    def off(self):
        self.is_on = False

    def is_off(self):
        return not self.is_on


class PlainSource(Switch, Source):
    def measure(self, plan, checkpoint):
        return Curve(plan.levels, plan.levels * 1e-3)


class PlainStage(Switch, Stage):
    period_s = 0.02

    def read(self):
        return StageReading(298.15)

    def steer(self, target_K, reading):
        self.is_on = True


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setenv("THERMIV_LOCK_DIR", str(tmp_path / "locks"))
    made = Rig(TABLES)
    context = Context(made.clock)
    made.source, made.stage = PlainSource(None, context), PlainStage(None, context)
    return made


@pytest.fixture
def rig_file(lab, rig):
    """A file for `rig`, with an address to lock."""
    from thermiv.daemon.rigs.rigfile import RigFile

    file = RigFile.read(lab.write("rig.toml", TABLES))
    file.rig.stage = rig.stage
    return file
