"""What nidaqmx calls in place of NI's library.

As with the real one, a task is private to its process until it is started, read or written.
The methods and their arguments are those of nidaqmx's private `BaseInterpreter`.
"""

import base64
import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from nidaqmx.constants import AcquisitionType, ChannelType, UsageTypeAI, UsageTypeCO
from nidaqmx.errors import DaqError, DaqFunctionNotSupportedError

from thermiv.clock import Clock
from thermiv.drivers.sim.daqmx.line import Line

_TASK_NAME, _CHANNEL_TYPE, _AI_TYPE, _CO_TYPE = 0x1276, 0x187F, 0x695, 0x18B5
_CHANNEL_COUNTS, _CONVERT_RATE, _PRODUCT, _SERIAL = (0x217B, 0x217E), 0x1848, 0x631, 0x632
_LINES_PER_CHANNEL = (0x217C, 0x217F)
_numbers = itertools.count()


@dataclass
class _Task:
    name: str
    number: int
    kind: ChannelType | None = None
    channels: list[dict[str, Any]] = field(default_factory=list)
    timing: dict[str, Any] = field(default_factory=dict)
    is_started: bool = False


class Interpreter:
    def __init__(self, line: Line, clock: Clock) -> None:
        self.line, self._clock = line, clock

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise DaqFunctionNotSupportedError(f"The bench's NI-DAQmx has no {name}.")

    def create_task(self, name: str) -> tuple[_Task, bool]:
        number = next(_numbers)
        return _Task(name or f"_unnamedTask<{number:X}>", number), True

    def hash_task_handle(self, task: _Task) -> int:
        return task.number

    def start_task(self, task: _Task) -> None:
        if task.is_started:
            raise DaqError("The task is running already.", -200479)
        self._ask("start", task)
        task.is_started = True

    def stop_task(self, task: _Task) -> None:
        if task.is_started:
            task.is_started = False
            self.line.tell({"do": "stop", "task": task.number})

    clear_task = stop_task

    def create_ai_voltage_chan(
        self, task: _Task, name: str, _: str, terminals: int, low: float, high: float, *__: Any
    ) -> None:
        self._add(task, ChannelType.ANALOG_INPUT, name, terminals=terminals, low=low, high=high)

    def create_ao_voltage_chan(
        self, task: _Task, name: str, _: str, low: float, high: float, *__: Any
    ) -> None:
        self._add(task, ChannelType.ANALOG_OUTPUT, name, low=low, high=high)

    def create_do_chan(self, task: _Task, name: str, *_: Any) -> None:
        self._add(task, ChannelType.DIGITAL_OUTPUT, name)

    def create_co_pulse_chan_freq(self, task: _Task, name: str, *rest: Any) -> None:
        self._add(task, ChannelType.COUNTER_OUTPUT, name, frequency=rest[-2], duty=rest[-1])

    def cfg_samp_clk_timing(
        self, task: _Task, rate: float, source: str, _: int, mode: int, count: int
    ) -> None:
        if source or mode != AcquisitionType.FINITE.value or task.kind != ChannelType.ANALOG_INPUT:
            raise DaqFunctionNotSupportedError("The bench clocks only finite analogue input.")
        task.timing.update(rate=rate, count=count)

    def cfg_implicit_timing(self, task: _Task, mode: int, _: int) -> None:
        task.timing["continuous"] = mode == AcquisitionType.CONTINUOUS.value

    def set_timing_attribute_double(self, task: _Task, attribute: int, value: float) -> None:
        task.timing[_known({_CONVERT_RATE: "convert_rate"}, attribute)] = value

    def get_task_attribute_string(self, task: _Task, attribute: int) -> str:
        if attribute == _TASK_NAME:
            return task.name
        return ", ".join(channel["name"] for channel in task.channels)

    get_read_attribute_string = get_task_attribute_string

    def get_read_attribute_uint32(self, task: _Task, attribute: int) -> int:
        counts = dict.fromkeys(_CHANNEL_COUNTS, len(task.channels))
        return int(_known(counts | dict.fromkeys(_LINES_PER_CHANNEL, 1), attribute))

    get_write_attribute_uint32 = get_read_attribute_uint32

    def get_chan_attribute_int32(self, task: _Task, _: str, attribute: int) -> int:
        if task.kind is None:
            raise DaqError("The task has no channels.", -200478)
        kinds = {_AI_TYPE: UsageTypeAI.VOLTAGE, _CO_TYPE: UsageTypeCO.PULSE_FREQUENCY}
        return int(_known({_CHANNEL_TYPE: task.kind, **kinds}, attribute).value)

    def get_device_attribute_string(self, device: str, attribute: int) -> Any:
        key = _known({_PRODUCT: "product", _SERIAL: "serial"}, attribute)
        return _checked(self.line.ask({"do": "identify", "device": device}))[key]

    get_device_attribute_uint32 = get_device_attribute_string

    def read_analog_f64(
        self, task: _Task, count: int, timeout_s: float, _: int, into: Any
    ) -> tuple[Any, int]:
        starts_itself = not task.is_started
        if starts_itself:
            self.start_task(task)
        try:
            waited_s = 0.0
            while wait_s := (answer := self._ask("read", task, count=count)).get("wait_s"):
                if 0 <= timeout_s < (waited_s := waited_s + wait_s):
                    raise DaqError("The samples asked for have not arrived.", -200284)
                self._clock.sleep(wait_s)
        finally:
            if starts_itself:
                self.stop_task(task)
        codes = np.frombuffer(base64.b64decode(answer["codes"]), "<i2").reshape(-1, count)
        into[...] = (codes * np.array(answer["code_V"])[:, None]).reshape(into.shape)
        return into, count

    def read_digital_lines(self, task: _Task, *rest: Any) -> tuple[Any, int, int]:
        into = rest[-1]
        into[...] = self._ask("read_lines", task)["values"]
        return into, 1, 1

    def write_analog_f64(self, task: _Task, count: int, *rest: Any) -> int:
        if count != 1:
            raise DaqFunctionNotSupportedError("The bench writes one sample at a time.")
        self._ask("write", task, values=np.ravel(rest[-1]).tolist())
        return 1

    write_digital_lines = write_analog_f64

    def write_ctr_freq(self, task: _Task, *rest: Any) -> int:
        self._ask("pulse", task, frequency=float(rest[-2][0]), duty=float(rest[-1][0]))
        return 1

    def internal_get_last_created_chan(self) -> None:
        """None lets nidaqmx work the name out."""

    def _add(self, task: _Task, kind: ChannelType, name: str, **details: Any) -> None:
        if task.kind not in (None, kind):
            raise DaqError("A task cannot hold channels of different types.", -200559)
        if any(channel["name"] == name for channel in task.channels):
            raise DaqError("The channel is in the task already.", -200489)
        task.kind = kind
        task.channels.append({"name": name, **details})

    def _ask(self, action: str, task: _Task, **details: Any) -> dict[str, Any]:
        if task.kind is None:
            raise DaqError("The task has no channels.", -200478)
        about = {"task": task.number, "kind": task.kind.name, "channels": task.channels}
        return _checked(self.line.ask({"do": action, **about, "timing": task.timing, **details}))


def _known(values: dict[int, Any], attribute: int) -> Any:
    if attribute not in values:
        raise DaqFunctionNotSupportedError(f"The bench's NI-DAQmx has no attribute {attribute:#x}.")
    return values[attribute]


def _checked(answer: dict[str, Any]) -> dict[str, Any]:
    if "error" in answer:
        raise DaqError(answer["text"], answer["error"])
    return answer
