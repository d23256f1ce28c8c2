"""An NI PCI-6221, with the part of NI-DAQmx that all processes share: who has reserved what.

Its outputs keep their values when their tasks end or their process dies. A counter stops.
"""

import base64
import json
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import psutil

from thermiv.drivers.sim.instruments.base import Instrument, Reply
from thermiv.drivers.sim.instruments.ni6221_circuit import AO_CODE_V, Circuit, default_wiring
from thermiv.drivers.sim.instruments.ni6221_converter import Converter, Scan, code_V
from thermiv.drivers.sim.instruments.ni6221_rules import (
    Refusal,
    physical_channels,
    pulse_duty,
    scan_of,
)
from thermiv.drivers.sim.timeline import Steps
from thermiv.drivers.sim.workbench import Workbench
from thermiv.drivers.sim.world import World

Request = dict[str, Any]


def attach(bench: Workbench, place: str) -> dict[str, Any]:
    if "ni6221" not in bench.shared:
        board = bench.shared["ni6221"] = Ni6221(bench.world, place)
        port = bench.listen(board)
        # Rigs are locked by device name, and two benches must not hold each other up.
        board.device = f"Sim{port}"
        bench.rig["daqmx"] = {"address": f"127.0.0.1:{port}"}
    board = bench.shared["ni6221"]
    board.places.add(place)
    board.circuit.wiring[place] = default_wiring(bench.world, place)
    return {"driver": "ni6221", "device": board.device, **default_wiring(bench.world, place)}


class _Client(NamedTuple):
    name: str
    pid: int


@dataclass
class _Running:
    resources: set[str]
    scan: Scan | None = None
    delivered: int = 0
    next_pulse_s: float = 0.0


class Ni6221(Instrument):
    def __init__(self, world: World, place: str) -> None:
        super().__init__(world, place)
        self.device = "Dev1"
        self.circuit = Circuit(world, self.random)
        self._converter = Converter(world, self.random)
        self._clients: dict[Reply, _Client] = {}
        self._running: dict[tuple[_Client, int], _Running] = {}
        self._client = _Client("", 0)
        self._every_second()

    def power_on(self) -> None:
        self._running.clear()
        self.circuit.reset()

    def expects_reply(self, message: str) -> bool:
        return not message.startswith('{"do": "stop"')

    def receive(self, message: str, reply: Reply) -> None:
        # No request takes time, so each is executed before the next can change the client.
        self._reply = reply
        super().receive(message, reply)

    def execute(self, message: str) -> Steps:
        yield from ()
        try:
            request = json.loads(message)
            if "hello" in request:
                self._greet(request["hello"])
            self._client = self._clients[self._reply]
            answer = getattr(self, f"_do_{request['do']}")(request)
        except Refusal as refusal:
            answer = {"error": refusal.code, "text": refusal.text}
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            answer = {"error": -50150, "text": f"The request makes no sense ({error!r})."}
        self.circuit.apply()
        return json.dumps(answer or {}).encode() if self.expects_reply(message) else None

    def _greet(self, hello: Request) -> None:
        client = _Client(hello["client"], hello["pid"])
        self._clients = {reply: known for reply, known in self._clients.items() if known != client}
        self._clients[self._reply] = client
        # It comes back after losing the board, and the tasks that it had are void.
        for key in [key for key in self._running if key[0] == client]:
            self._release(key)
        self.circuit.rewire(hello["wiring"])

    def _do_identify(self, request: Request) -> Request:
        physical_channels(self.device, "ANALOG_INPUT", [{"name": f"{request['device']}/ai0"}])
        return {"product": self.world.settings.ni6221.product, "serial": 0x51A6221}

    def _do_start(self, request: Request) -> None:
        names = self._channels(request)
        running = _Running({"ai"} if request["kind"] == "ANALOG_INPUT" else set(names))
        self._check_free(running.resources, request)
        if request["kind"] == "ANALOG_INPUT":
            running.scan = scan_of(names, request["channels"], request["timing"], self.world.now)
        elif request["kind"] == "COUNTER_OUTPUT" and request["timing"].get("continuous"):
            self._set_pulses(running, request["channels"][0])
        self._running[self._client, request["task"]] = running

    def _do_stop(self, request: Request) -> None:
        self._release((self._client, request["task"]))

    def _do_read(self, request: Request) -> Request:
        running, count = self._own(request), request["count"]
        scan = running.scan
        if scan is None or running.delivered + count > request["timing"].get("count", math.inf):
            raise Refusal(-200278, "The acquisition ends before the samples asked for.")
        last_s = scan.start_s + (running.delivered + count - 1) / scan.rate_Hz
        if last_s - self.world.now > 1e-9:
            return {"wait_s": last_s - self.world.now}
        signals = self.circuit.signals(scan.channels)
        codes = self._converter.convert(scan, signals, running.delivered, count)
        running.delivered += count
        widths = [code_V(full) for full in scan.ranges]
        return {"codes": base64.b64encode(codes.tobytes()).decode(), "code_V": widths}

    def _do_write(self, request: Request) -> None:
        names = self._channels(request)
        self._check_free(set(names), request)
        for name, given, value in zip(names, request["channels"], request["values"], strict=True):
            if request["kind"] == "DIGITAL_OUTPUT":
                self.circuit.lines[name] = bool(value)
            elif given["low"] <= value <= given["high"]:
                self.circuit.codes[name] = round(value / AO_CODE_V)
            else:
                raise Refusal(-200561, f"{value} V is outside the output's range.")

    def _do_read_lines(self, request: Request) -> Request:
        return {"values": [self.circuit.lines.get(name, False) for name in self._channels(request)]}

    def _do_pulse(self, request: Request) -> None:
        running = self._own(request)
        if self.world.now < running.next_pulse_s:
            raise Refusal(-200301, "The counter has not yet made a whole pulse of its setting.")
        self._set_pulses(running, request)

    def _set_pulses(self, running: _Running, pulse: Request) -> None:
        duty = pulse_duty(pulse["frequency"], pulse["duty"])
        self.circuit.duties.update(dict.fromkeys(running.resources, duty))
        running.next_pulse_s = self.world.now + 1 / pulse["frequency"]

    def _channels(self, request: Request) -> list[str]:
        return physical_channels(self.device, request["kind"], request["channels"])

    def _own(self, request: Request) -> _Running:
        if (running := self._running.get((self._client, request["task"]))) is None:
            raise Refusal(-88709, "The task was aborted, or its device was removed.")
        return running

    def _check_free(self, resources: set[str], request: Request) -> None:
        for key, running in list(self._running.items()):
            if running.resources & resources and key != (self._client, request["task"]):
                if _is_alive(key[0].pid):
                    raise Refusal(-50103, "The specified resource is reserved.")
                self._release(key)

    def _release(self, key: tuple[_Client, int]) -> None:
        if running := self._running.pop(key, None):
            for resource in running.resources:
                self.circuit.duties.pop(resource, None)

    def _every_second(self) -> None:
        if self.circuit.duties:
            for key in [key for key in self._running if not _is_alive(key[0].pid)]:
                self._release(key)
            self.circuit.apply()
        self.world.timeline.at(self.world.now + 1, self._every_second)


def _is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
