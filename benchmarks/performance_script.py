"""The script that a lab would write: simple-pid, a fixed hold, and PyMeasure point by point.

It runs on the same bench as thermiv does, and takes its time from the bench's clock.
"""

import math
import socket
import tempfile
from contextlib import ExitStack
from pathlib import Path
from warnings import catch_warnings

import numpy as np
from performance_bench import (
    COOLING_A,
    HEATING_A,
    SWEEP,
    TEN_STEPS_C,
    TOLERANCE_K,
    Outcome,
    against_truth,
)
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.hp import HP34401A
from pymeasure.instruments.keithley import Keithley2400
from pymeasure.instruments.kepco import KepcoBOP3612
from simple_pid import PID

from thermiv.clock import FollowedClock
from thermiv.constants import kelvin
from thermiv.drivers.sim.process import BenchProcess

# Each is the quickest of its kind on the default block, of 0.3 to 2.4 A/K and 5 to 40 s.
PI = {"gain": 1.2, "integral_s": 10.0, "derivative_s": 0.0}
HAND_TUNED_PID = {"gain": 2.4, "integral_s": 5.0, "derivative_s": 2.0}
HOLD_S, PERIOD_S = 10.0, 0.25


class Script:
    def __init__(self, smu, supply, meter, clock, gain, integral_s, derivative_s):
        self.smu, self.supply, self.meter, self.clock = smu, supply, meter, clock
        self.pid = PID(
            gain,
            gain / integral_s,
            gain * derivative_s,
            sample_time=None,
            output_limits=(-COOLING_A, HEATING_A),
            time_fn=clock.now,
        )
        self.ticked_s = -math.inf
        meter.function_, meter.range_, meter.nplc = "R4W", 1e5, 1
        supply.operating_mode, supply.voltage_setpoint = "CURR", 36
        supply.current_setpoint, supply.output_enabled = 0, True
        smu.source_mode, smu.compliance_current = "voltage", SWEEP["compliance_A"]
        smu.source_voltage_range, smu.source_delay = 2, 0.005
        smu.current_range_auto_enabled, smu.current_nplc = True, 1

    def regulate(self):
        self.ticked_s = self.clock.now()
        log_ohm = math.log(self.meter.reading)
        reading_K = 1 / (1.129241e-3 + 2.341077e-4 * log_ohm + 8.775468e-8 * log_ohm**3)
        self.supply.current_setpoint = self.pid(reading_K)
        return reading_K

    def settle(self, target_K):
        self.pid.setpoint, outside_s = target_K, self.clock.now()
        while self.clock.now() - outside_s < HOLD_S:
            self.clock.sleep(self.ticked_s + PERIOD_S - self.clock.now())
            if abs(self.regulate() - target_K) > TOLERANCE_K:
                outside_s = self.clock.now()

    def sweep(self):
        """The currents. Between points the PID gets its ticks."""
        currents = []
        self.smu.enable_source()
        for volts in np.linspace(SWEEP["start_V"], SWEEP["stop_V"], SWEEP["points"]):
            self.smu.source_voltage = volts
            currents.append(self.smu.current)
            if self.clock.now() - self.ticked_s >= PERIOD_S:
                self.regulate()
        self.smu.disable_source()
        return currents


def run_script(bench, targets_C=TEN_STEPS_C, *, gains):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with ExitStack() as stack:
            process = BenchProcess({"bench": {**bench, "log": "truth.jsonl"}}, folder)
            stack.callback(process.stop)
            clock = FollowedClock(process.clock_address)
            stack.callback(clock.close)
            stack.enter_context(clock.following())
            rig = process.rig
            script = Script(
                _open(Keithley2400, rig["source"], stack),
                _open(KepcoBOP3612, rig["stage"]["supply"], stack),
                _open(HP34401A, rig["stage"]["sensor"], stack),
                clock,
                **gains,
            )
            sweeps, sweeping_s = [], 0.0
            for target_K in map(kelvin, targets_C):
                script.settle(target_K)
                before_K, start_s = script.regulate(), clock.now()
                script.sweep()
                end_s = clock.now()
                sweeps.append(((start_s + end_s) / 2, target_K, (before_K + script.regulate()) / 2))
                sweeping_s += end_s - start_s
            script.supply.output_enabled = False
        return Outcome(end_s, sweeping_s, *against_truth(folder / "truth.jsonl", sweeps))


def _open(kind, table, stack):
    line = VISAAdapter(table["resource"], "@py", read_termination="\n", timeout=20_000)
    stack.callback(line.close)
    # A bench's time would run ahead of a command that Nagle's algorithm holds back.
    peer = line.connection.visalib.sessions[line.connection.session].interface
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with catch_warnings(action="ignore", category=FutureWarning):
        return kind(line)
