"""A bench in this process, reached message by message or over its sockets."""

import threading
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from thermiv.clock import FollowedClock
from thermiv.drivers.rig import Rig
from thermiv.drivers.sim.server import BenchServer
from thermiv.drivers.sim.settings import BenchSettings
from thermiv.drivers.sim.workbench import Workbench, overlaid
from thermiv.drivers.sim.world import World

RESISTOR = {"kind": "resistor", "R_ohm": 1000.0}


class Wire:
    """A simulated SMU on a 1 kΩ resistor, with no socket and no driver in between."""

    def __init__(self, model):
        self.world = World(BenchSettings(source=model, stage="none", device=RESISTOR))
        self.replies, served = [], []
        Workbench(self.world, served.append)
        self.instrument = served[0]

    def write(self, *messages):
        for message in messages:
            self.instrument.receive(message, self.replies.append)

    def wait(self, seconds):
        self.world.timeline.run_until(self.world.now + seconds)

    def raw(self, message):
        """The reply without its terminator, or None if a minute brings none."""
        self.write(message)
        end_s = self.world.now + 60
        while not self.replies and self.world.timeline.step(end_s):
            pass
        return self.replies.pop(0)[:-1] if self.replies else None

    def ask(self, message):
        reply = self.raw(message)
        return reply and reply.decode("latin-1")

    def numbers(self, message):
        return [float(field) for field in self.ask(message).replace("\t", ",").split(",")]

    def errors(self, query=":SYST:ERR?"):
        codes = []
        while code := int(float(self.ask(query).replace("\t", ",").split(",")[0])):
            codes.append(code)
        return codes

    @property
    def is_on(self):
        return self.world.truth()["source_on"]


@pytest.fixture
def wire():
    return Wire


@pytest.fixture
def serve(tmp_path):
    """Serves a bench from a thread. Its time passes at the real rate until somebody follows it."""
    with ExitStack() as stack:

        def start(**keys):
            bench = {"stage": "none", "device": RESISTOR, **keys}
            server = stack.enter_context(BenchServer({"bench": bench}, tmp_path))
            stopped = threading.Event()
            thread = threading.Thread(target=server.serve, args=(stopped.is_set,))
            thread.start()
            stack.callback(thread.join)
            stack.callback(stopped.set)
            return server

        yield start


@pytest.fixture
def smu_bench(serve):
    """A rig on a served bench, by the bench's clock. `tables` are laid over the rig's."""
    with ExitStack() as stack:

        def start(model, tables=None, connect=True, **keys):
            server = serve(source=model, **keys)
            clock = FollowedClock(server.clock_address)
            stack.callback(clock.close)
            stack.enter_context(clock.following())

            def new_rig():
                rig = Rig(overlaid(server.rig, tables or {}), clock)
                stack.callback(rig.close)
                return rig

            def restart(port=0):
                """A power cut that breaks no link. The sleep lets the bench's thread finish."""
                clock.sleep(0)
                server._ports[port].instrument.reboot()

            rig = new_rig()
            for output in rig.outputs.values() if connect else ():
                output.connect()
            return SimpleNamespace(
                source=rig.source,
                stage=rig.stage,
                clock=clock,
                server=server,
                world=server.world,
                instrument=server._ports[0].instrument,
                new_rig=new_rig,
                restart=restart,
            )

        yield start
