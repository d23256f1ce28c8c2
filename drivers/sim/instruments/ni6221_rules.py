"""What NI-DAQmx accepts for a 6221, what it rounds, and the codes with which it refuses."""

import re
from typing import Any

from thermiv.drivers.sim.instruments.ni6221_converter import RANGES, Scan

_CHANNELS = {
    "ANALOG_INPUT": r"ai(\d|1[0-5])|_aignd_vs_aignd|_ao[01]_vs_aognd",
    "ANALOG_OUTPUT": r"ao[01]",
    "DIGITAL_OUTPUT": r"port[0-2]/line[0-7]",
    "COUNTER_OUTPUT": r"ctr[01]",
}
_DIFFERENTIAL = 10106
_AI_TIMEBASE_HZ, _COUNTER_TIMEBASE_HZ = 20e6, 80e6
# The converter's own time, and what the driver adds for settling when the rate leaves room.
_CONVERSION_S, _PADDING_S = 4e-6, 10e-6


class Refusal(Exception):
    def __init__(self, code: int, text: str) -> None:
        self.code, self.text = code, text


def physical_channels(device: str, kind: str, channels: list[dict[str, Any]]) -> list[str]:
    names = []
    for channel in channels:
        board, _, name = channel["name"].lower().lstrip("/").partition("/")
        if board != device.lower():
            raise Refusal(-200220, "Device identifier is invalid.")
        if not re.fullmatch(_CHANNELS[kind], name):
            raise Refusal(-200170, f"The device has no physical channel {name}.")
        if not -10 <= channel.get("low", -1) < channel.get("high", 1) <= 10:
            raise Refusal(-200077, "The minimum or maximum is not a supported value.")
        if channel.get("terminals") == _DIFFERENTIAL and re.fullmatch(r"ai([89]|1\d)", name):
            raise Refusal(-200077, f"{name} is the negative side of a differential input.")
        names.append(name)
    return names


def scan_of(
    names: list[str], channels: list[dict[str, Any]], timing: dict[str, Any], now_s: float
) -> Scan:
    needed = [max(-channel["low"], channel["high"]) for channel in channels]
    ranges = [min(full for full in RANGES if full >= volts) for volts in needed]
    rate_Hz = timing.get("rate", 1000.0)
    convert_Hz = timing.get("convert_rate")
    if not rate_Hz > 0 or timing.get("count", 2) < 2:
        raise Refusal(-200077, "The rate or the number of samples is not a supported value.")
    if convert_Hz is not None and not 0 < convert_Hz <= 1 / _CONVERSION_S:
        raise Refusal(-200335, "The convert rate is past what the converter can do.")
    period_s = _ticks_s(1 / rate_Hz)
    convert_s = max(min(_CONVERSION_S + _PADDING_S, period_s / len(names)), _CONVERSION_S)
    if convert_Hz is not None:
        convert_s = _ticks_s(1 / convert_Hz)
    if len(names) * convert_s > period_s * (1 + 1e-9):
        raise Refusal(-200081, "The sample rate is too high for this number of channels.")
    return Scan(names, ranges, now_s, 1 / period_s, convert_s)


def pulse_duty(frequency_Hz: float, duty: float) -> float:
    """The duty that whole ticks give."""
    if not (0 < frequency_Hz <= _COUNTER_TIMEBASE_HZ / 4 and 0 <= duty <= 1):
        raise Refusal(-200077, "The frequency or the duty cycle is not a supported value.")
    ticks = round(_COUNTER_TIMEBASE_HZ / frequency_Hz)
    high = round(duty * ticks)
    if min(high, ticks - high) < 2:
        raise Refusal(-200684, "The counter cannot make this duty cycle at this frequency.")
    return high / ticks


def _ticks_s(seconds: float) -> float:
    return max(round(seconds * _AI_TIMEBASE_HZ), 1) / _AI_TIMEBASE_HZ
