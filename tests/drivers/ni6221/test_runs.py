import signal

import numpy as np
import pytest

from thermiv.clock import FollowedClock
from thermiv.daemon.rigs.building import make_rig
from thermiv.drivers.control.loop import ControlLoop
from thermiv.drivers.roles import SweepPlan
from thermiv.drivers.sim.daqmx import hook
from thermiv.drivers.sim.process import BenchProcess
from thermiv.errors import LinkError

ALL_NI = {"source": "ni6221", "supply": "ni6221", "sensor": "ni6221"}


def test_a_campaign_gives_the_band_gap_through_a_reboot(lab):
    lab.campaign(temperature={"points_C": [25, 40, 55], "tolerance_C": 0.1, "hold_s": 5})
    fault = {"kind": "instrument-reboot", "at_s": 30, "for_s": 0.5}
    lab.bench(**{**ALL_NI, "supply": "ni6221-pwm"}, fault=[fault])
    done = lab.run()
    gap = done.json["results"]["bandgap"]
    assert (done.json["state"], gap["status"]) == ("complete", "ok")
    assert gap["values"]["Eg_cataldo"]["value"] == pytest.approx(1.117, abs=0.015)
    assert not lab.is_on()


@pytest.fixture
def served(tmp_path):
    bench = BenchProcess({"bench": ALL_NI}, tmp_path)
    clock = FollowedClock(bench.clock_address)
    with clock.following():
        yield bench, make_rig(bench.rig, clock)
    hook.uninstall()
    clock.close()
    bench.stop()


def test_link_faults_are_driver_errors_and_leave_nothing_reserved(served):
    bench, rig = served
    plan = SweepPlan("voltage", np.linspace(0.3, 0.5, 20), 0.004)
    for kind in ("link-drop", "link-slow", "instrument-reboot"):
        bench.inject(kind, at_s=rig.clock.now() + 0.3, for_s=1.2)
        with pytest.raises(LinkError, match=r"-(201003|200284|200474)"):
            rig.source.sweep(plan)
        rig.clock.sleep(5)
        rig.source.off()
        assert rig.source.is_off()


def test_the_pid_keeps_its_ticks_during_a_sweep(served):
    _, rig = served
    loop, samples = ControlLoop(rig), []
    loop.set_target(298.0)
    loop.start()
    rig.clock.sleep(1)
    loop.listeners.append(samples.append)
    rig.source.sweep(SweepPlan("voltage", np.linspace(0, 0.6, 7), 0.004, nplc=20))
    loop.stop()
    gaps = np.diff([sample.time_s for sample in samples])
    assert len(gaps) > 15
    assert gaps.max() < 0.36
    assert gaps.mean() == pytest.approx(0.25, abs=0.01)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs POSIX signals")
@pytest.mark.parametrize(("blow", "supply"), [("SIGKILL", "ni6221"), ("SIGSTOP", "ni6221-pwm")])
def test_the_guardian_zeroes_the_board(lab, blow, supply):
    hold = {"points_C": [25], "tolerance_C": 1.5, "hold_s": 0, "slope_C_per_min": 100}
    lab.campaign(temperature=hold, sweep={"start_V": 0.5, "nplc": 500})
    lab.bench(**{**ALL_NI, "supply": supply}, speed=5)
    runner = lab.start_run()
    lab.wait_for(lambda: lab.is_on("source") and lab.is_on("stage"))
    runner.send_signal(getattr(signal, blow))
    lab.wait_for(lambda: not lab.is_on())
    assert runner.wait(10) == -signal.SIGKILL
