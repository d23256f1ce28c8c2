"""A bench in a thread of the test, so that a test can look into its world and its instruments."""

import threading
import warnings
from contextlib import ExitStack

import pytest

from thermiv.clock import FollowedClock
from thermiv.constants import kelvin
from thermiv.drivers.control.loop import ControlLoop
from thermiv.drivers.rig import Rig
from thermiv.drivers.safety import connect_safely
from thermiv.drivers.sim.server import BenchServer
from thermiv.drivers.sim.settings import Fault


class ThreadedBench:
    """`tables` may be changed until `connect`. Time jumps whenever the test waits."""

    def __init__(self, stack, folder, keys):
        self._stack = stack
        self.server = stack.enter_context(BenchServer({"bench": keys}, folder))
        self.server.awaits_follower = True
        self.world, self.tables = self.server.world, self.server.rig
        done = threading.Event()
        thread = threading.Thread(target=self.server.serve, args=(done.is_set,))
        thread.start()
        stack.callback(thread.join)
        stack.callback(done.set)
        self.clock = FollowedClock(self.server.clock_address)
        stack.callback(self.clock.close)
        stack.enter_context(self.clock.following())
        self.events, self.block_K = [], []

    def close_later(self, opened):
        self._stack.callback(opened.close)
        return opened

    def rig(self):
        return self.close_later(Rig(self.tables, self.clock))

    def connect(self):
        connect_safely(rig := self.rig())
        return rig

    def stock(self, kind, table, **options):
        """One of PyMeasure's own classes, on the instrument of this table of the rig."""
        with warnings.catch_warnings(action="ignore"):
            instrument = kind(table["resource"], visa_library="@py", **options)
        self._stack.callback(instrument.adapter.close)
        return instrument

    def control(self):
        loop = ControlLoop(self.connect(), lambda level, text: self.events.append(text))
        loop.listeners.append(lambda _: self.block_K.append(self.world.block.block_K))
        loop.start()
        self._stack.callback(loop.stop)
        return loop

    def settle(self, loop, target_C, timeout_s=1800):
        """Whether the reading has stayed within 0.05 K for ten seconds."""
        loop.set_target(kelvin(target_C))
        inside = 0
        for _ in range(timeout_s // 2):
            self.clock.sleep(2)
            near = loop.latest and abs(loop.latest.temperature_K - kelvin(target_C)) < 0.05
            inside = inside + 1 if near else 0
            if loop.failure or inside > 5:
                break
        return inside > 5

    def strike(self, kind, **details):
        # A moment ahead, so that it is the bench's own thread that acts.
        self.server.schedule(Fault(kind=kind, at_s=self.world.now + 0.01, **details))
        self.clock.sleep(0.02)

    def instrument(self, place):
        return next(p.instrument for p in self.server._ports if place in p.instrument.places)

    def is_on(self, output):
        self.clock.sleep(0.05)
        return self.world.truth()[f"{output}_on"]


@pytest.fixture
def threaded_bench(tmp_path):
    """Takes the keys of [bench]."""
    with ExitStack() as stack:
        yield lambda **keys: ThreadedBench(stack, tmp_path, keys)
