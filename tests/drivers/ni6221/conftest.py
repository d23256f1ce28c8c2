"""The bench's board beneath the real nidaqmx, in this thread and without sockets."""

import json
from types import SimpleNamespace

import pytest

from thermiv.clock import Clock
from thermiv.daemon.rigs.building import make_rig
from thermiv.drivers.sim.daqmx import hook
from thermiv.drivers.sim.daqmx.line import Line
from thermiv.drivers.sim.settings import BenchSettings
from thermiv.drivers.sim.workbench import Workbench, overlaid
from thermiv.drivers.sim.world import World
from thermiv.settings import validate


class WorldClock(Clock):
    def __init__(self, world):
        self.world = world

    def now(self):
        return self.world.now

    def sleep(self, seconds):
        self.world.timeline.run_until(self.world.now + seconds)


@pytest.fixture(scope="module")
def ni():
    """Makes a bench. `seen` gathers every true operating point, and `sent` every request."""

    def make(tables=None, **keys):
        keys = {"source": "ni6221", "supply": "ni6221", "sensor": "ni6221", **keys}
        world = World(validate(BenchSettings, keys))
        bench = Workbench(world, lambda _: 1)
        board, seen, sent, replies = bench.shared["ni6221"], [], [], []
        bias, reply = world.bias, replies.append
        world.bias = lambda *args: seen.append(bias(*args)) or seen[-1]

        def exchange(line, request):
            sent.append(request)
            hello = {"hello": line._hello} if len(sent) == 1 else {}
            board.receive(json.dumps({**request, **hello}), reply)
            return json.loads(replies.pop()) if replies else None

        patch.setattr(Line, "ask", exchange)
        patch.setattr(Line, "tell", exchange)
        rig = make_rig(overlaid(bench.rig, tables or {}), WorldClock(world))
        return SimpleNamespace(
            rig=rig, source=rig.source, world=world, board=board, seen=seen, sent=sent
        )

    with pytest.MonkeyPatch.context() as patch:
        yield make
    hook.uninstall()
