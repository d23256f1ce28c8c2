"""The one owner of a board. Every call into NI-DAQmx is made here.

A task lives for one operation, the PWM counter's aside. So nothing stays reserved, and another
process can always write zero to an output.
"""

import logging
import math
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermiv.clock import Clock
from thermiv.curve import Floats
from thermiv.errors import InputError, InstrumentError, LinkError
from thermiv.settings import BadKey

AO_FULL_V = 10.0
# One code of the 16-bit output, whose span has 5 % to spare for calibration.
AO_STEP_V = 21.0 / 2**16
MAX_RATE_HZ = 250e3

# An output at zero reads back as its own offset, which stays below this.
_OFF_V = 3e-3
_POLL_S = 0.005
_READ_TIMEOUT_S = 1.0
_RESERVED, _UNKNOWN_DEVICE, _MID_PULSE = -50103, -200220, -200301
_GONE = {_UNKNOWN_DEVICE, -201003, -88705, -88709, -200284, -200474}

wire = logging.getLogger("thermiv.wire")


@dataclass(eq=False)
class _Turn:
    lasts_s: float


class Board:
    def __init__(self, device: str, clock: Clock) -> None:
        self.device, self.clock = device, clock
        self._assigned: set[str] = set()
        self._queue: deque[_Turn] = deque()

    def assign(self, key: str, channel: str) -> None:
        """Refuse a channel that the rig file gives two jobs."""
        if channel in self._assigned:
            raise BadKey(key, f"is {channel!r}, which has another job already; choose a free one.")
        self._assigned.add(channel)

    def preload(self) -> None:
        """Load the library now, for a process that must act at once later."""
        with suppress(InputError, InstrumentError), self._task():
            pass

    def identify(self) -> str:
        with self._translated():
            from nidaqmx.system import Device

            device = Device(self.device)
            product, serial = device.product_type, device.serial_num
        if "6221" not in product:
            raise InstrumentError(
                f"The device {self.device} is a {product}, not an NI 6221; "
                "check the rig file's 'device'."
            )
        return f"National Instruments,{product},{serial:X}"

    def write_voltage(self, channel: str, volts: float) -> None:
        if not abs(volts) <= AO_FULL_V:
            raise InputError(f"The NI 6221 cannot give {volts:g} V; stay within ±{AO_FULL_V:g} V.")
        wire.debug("%s %s %s", self.device, ">", f"{channel} {volts!r}")
        with self._task() as task:
            task.ao_channels.add_ao_voltage_chan(self._path(channel), "", -AO_FULL_V, AO_FULL_V)
            task.write(float(volts))

    def is_at_zero(self, channel: str) -> bool:
        """Measure an analogue output at its pin, through the board's internal channel."""
        samples = self.acquire([(f"_{channel}_vs_aognd", 0.2)], 64, 64e3, 1e-5)
        return bool(abs(samples.mean()) < _OFF_V)

    def write_line(self, line: str, high: bool) -> None:
        wire.debug("%s %s %s", self.device, ">", f"{line} {high:d}")
        with self._task() as task:
            task.do_channels.add_do_chan(self._path(line))
            task.write(high)

    def read_line(self, line: str) -> bool:
        # Through an output task, since an input task would let go of the line.
        with self._task() as task:
            task.do_channels.add_do_chan(self._path(line))
            return bool(task.read())

    def start_pulses(self, counter: str, frequency_Hz: float, duty: float) -> Any:
        """The running task, for `set_pulses` and `stop_pulses`."""
        with self._translated():
            from nidaqmx import Task
            from nidaqmx.constants import AcquisitionType

            task = Task()
            try:
                task.co_channels.add_co_pulse_chan_freq(
                    self._path(counter), freq=frequency_Hz, duty_cycle=duty
                )
                task.timing.cfg_implicit_timing(AcquisitionType.CONTINUOUS)
                task.start()
            except BaseException:
                self.stop_pulses(task)
                raise
            return task

    def set_pulses(self, task: Any, frequency_Hz: float, duty: float) -> None:
        wire.debug("%s %s %s", self.device, ">", f"duty {duty!r}")
        with self._translated():
            from nidaqmx.errors import DaqError
            from nidaqmx.types import CtrFreq

            try:
                task.write(CtrFreq(frequency_Hz, duty))
            except DaqError as error:
                if error.error_code != _MID_PULSE:
                    raise
                # The counter takes no new setting until it has made one whole pulse of the last.
                self.clock.sleep(2 / frequency_Hz)
                task.write(CtrFreq(frequency_Hz, duty))

    def stop_pulses(self, task: Any) -> None:
        with suppress(InstrumentError), self._translated():
            task.close()

    def acquire(
        self, inputs: Sequence[tuple[str, float]], count: int, rate_Hz: float, settle_s: float
    ) -> Floats:
        """A row of hardware-timed samples for each differential (channel, range in volts).

        The multiplexer rests on each channel for `settle_s` before that is converted.
        """
        samples = np.full((len(inputs), count), math.nan)
        with self._turn(count / rate_Hz), self._task() as task:
            from nidaqmx.constants import TerminalConfiguration
            from nidaqmx.stream_readers import AnalogMultiChannelReader

            for channel, full_V in inputs:
                task.ai_channels.add_ai_voltage_chan(
                    self._path(channel), "", TerminalConfiguration.DIFF, -full_V, full_V
                )
            task.timing.cfg_samp_clk_timing(rate_Hz, samps_per_chan=count)
            if len(inputs) > 1:
                task.timing.ai_conv_rate = 1 / settle_s
            task.start()
            self.clock.sleep(count / rate_Hz)
            AnalogMultiChannelReader(task.in_stream).read_many_sample(
                samples, count, _READ_TIMEOUT_S
            )
        if not np.isfinite(samples).all():
            raise InstrumentError(f"The NI 6221 {self.device} lost samples; reset it in NI MAX.")
        return samples

    @contextmanager
    def _turn(self, lasts_s: float) -> Iterator[None]:
        """Only one input task may run. A queue, since a sweep would win a lock every time."""
        turn = _Turn(lasts_s)
        self._queue.append(turn)
        try:
            if (ahead := self._queue[0]) is not turn:
                self.clock.sleep(ahead.lasts_s)
            while self._queue[0] is not turn:
                self.clock.sleep(_POLL_S)
            yield
        finally:
            self._queue.remove(turn)

    def _path(self, channel: str) -> str:
        return f"{self.device}/{channel}"

    @contextmanager
    def _task(self) -> Iterator[Any]:
        with self._translated():
            from nidaqmx import Task

            with Task() as task:
                yield task

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            from nidaqmx import errors
        except ImportError:
            raise InputError(
                "The NI 6221 needs the nidaqmx package; install it with `pip install nidaqmx`."
            ) from None
        try:
            yield
        except (errors.DaqNotFoundError, errors.DaqNotSupportedError):
            raise InputError(_what_to_install()) from None
        except errors.Error as error:
            wire.debug("%s %s %s", self.device, "!", " ".join(str(error).split()))
            raise self._explained(getattr(error, "error_code", 0), str(error)) from error

    def _explained(self, code: int, text: str) -> InstrumentError:
        board = f"The NI 6221 {self.device}"
        said = f"NI-DAQmx error {code}: {text.strip().partition(chr(10))[0].rstrip('.')}"
        if code in _GONE:
            return LinkError(
                f"{board} does not answer ({said}); check that NI MAX lists it under the rig "
                "file's 'device'."
            )
        if code == _RESERVED:
            return InstrumentError(f"{board} is in use ({said}); close the program that holds it.")
        return InstrumentError(f"{board} refused a task ({said}); check the rig file's channels.")


def _what_to_install() -> str:
    if sys.platform == "darwin":
        return "The NI 6221 needs NI-DAQmx, which has no macOS version; use Windows or Linux."
    return (
        "The NI 6221 needs NI's driver NI-DAQmx, which is not on this computer; "
        "install it with `python -m nidaqmx installdriver`."
    )
