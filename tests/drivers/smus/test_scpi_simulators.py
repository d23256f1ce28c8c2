"""The SCPI SMUs' simulators against their manuals, with no driver in between."""

import math
import random
import struct

import pytest

K2400, K2450, B2900 = "keithley2400", "keithley2450", "keysight-b2900"
each_model = pytest.mark.parametrize("model", [K2400, K2450, B2900])


@each_model
def test_headers_may_be_short_long_or_relative_but_not_in_between(wire, model):
    smu = wire(model)
    smu.write(":source1:voltage:level:immediate:amplitude 1.5", "SOUR:CURR:RANG 1e-3;LEV 1e-4")
    assert smu.ask(":SOUR:VOLT?;CURR?") == "+1.500000E+00;+1.000000E-04"
    assert smu.ask(":SOURC:VOLT?") is None
    assert smu.errors() == [-113]


@pytest.mark.parametrize(
    ("model", "message", "code"),
    [
        (K2400, ":SOUR:VOLT 211", -222),
        (K2400, ":SOUR:VOLT nan", -104),
        (K2400, ":SOUR:VOLT:ILIM 0.1", -113),
        (K2400, ":READ?", 803),
        (K2400, ":FETC?", -230),
        (K2400, ":SENS:CURR:RANG 0.1", 824),
        (K2400, ":SENS:CURR:PROT 1;:SOUR:VOLT 22", 826),
        (K2400, ":ARM:COUN 2;:TRIG:COUN 1251", -221),
        (K2400, ":SOUR:LIST:VOLT " + ",".join("1" * 101), -223),
        (K2450, ":SENS:CURR:PROT 0.1", -113),
        (K2450, ":FORM:ELEM VOLT", -113),
        (K2450, ":TRIG:COUN 5", -113),
        (K2450, ":SOUR:VOLT:MODE LIST", -113),
        (K2450, ":SOUR:VOLT:ILIM 1.06", -222),
        (K2450, ":SOUR:VOLT:PROT 20", -224),
        (K2450, ":SOUR:SWE:VOLT:LIST 1,1e-5", -222),
        (K2450, ":TRAC:DATA? 1,2", -222),
        (K2450, ':TRAC:TRIG;:FORM REAL;:TRAC:DATA? 1,1,"defbuffer1",SOURSTAT', 1133),
        (B2900, ":SYST:RSEN ON", -113),
        (B2900, ":INIT (@2)", -222),
        (B2900, ":FORM REAL", -224),
        (B2900, ":SENS:CURR:PROT 3;:VOLT 7", -221),
        (B2900, ":OUTP:ON:AUTO OFF;:INIT", -221),
    ],
)
def test_what_the_instrument_refuses(wire, model, message, code):
    smu = wire(model)
    assert smu.raw(message) is None
    assert smu.errors() == [code]
    assert smu.numbers(":SOUR:VOLT?") == [0]


def test_the_2400s_error_queue_overflows_at_ten(wire):
    smu = wire(K2400)
    smu.write(*[":NONSENSE"] * 12)
    assert smu.ask("*ESR?") == str(128 + 32)
    assert smu.errors() == [-113] * 9 + [-350]


def test_the_2400_returns_what_it_does_not_measure_as_programmed_or_as_no_value(wire):
    smu = wire(K2400)
    volts, amps, ohms, _, status = smu.numbers(":SOUR:VOLT 1;:MEAS:CURR?")
    assert smu.is_on
    assert (volts, ohms) == (1, 9.91e37)
    assert amps == pytest.approx(105e-6, rel=1e-3)
    assert status == 1 << 2 | 1 << 3 | 1 << 12 | 1 << 14
    smu.write(":SENS:CURR:RANG 1e-5;:FORM:ELEM STAT,CURR;:FORM SRE;:FORM:BORD SWAP")
    block = smu.raw(":READ?")
    amps, status = struct.unpack("<2f", block.removeprefix(b"#0"))
    assert amps == pytest.approx(1.05e-5, rel=1e-3)
    assert int(status) & (1 << 16 | 1 << 3) == 1 << 16


def test_the_2400_holds_back_all_but_an_abort_during_a_sweep(wire):
    smu = wire(K2400)
    smu.write(":TRIG:COUN 100;:OUTP ON;:INIT", ":OUTP OFF")
    smu.wait(1)
    assert smu.is_on
    smu.write(":ABOR")
    assert not smu.is_on


@pytest.mark.parametrize(("asked", "taken"), [("110", 100), ("5", 20), ("161", 210), ("NONE", 210)])
def test_the_2400s_protection_takes_the_step_below_and_holds_the_output_there(wire, asked, taken):
    smu = wire(K2400)
    assert smu.numbers(f":SOUR:VOLT:PROT {asked};PROT?") == [taken]
    volts, *_, status = smu.numbers(":SENS:CURR:PROT 0.1;:SOUR:VOLT 30;:MEAS:VOLT?")
    assert volts == pytest.approx(min(taken, 30), rel=1e-3)
    assert bool(int(status) & 16) == (taken < 30)


def test_the_2400s_auto_zero_takes_three_conversions(wire):
    smu = wire(K2400)
    smu.write(":OUTP ON;:TRIG:COUN 2;:FORM:ELEM TIME;:SENS:CURR:NPLC 10;RANG 1e-4")
    for zero, seconds in (("ON", 0.6), ("OFF", 0.2)):
        first, second = smu.numbers(f":SYST:AZER {zero};:READ?")
        assert second - first == pytest.approx(seconds, abs=0.005)


@pytest.mark.parametrize(("fail_abort", "points"), [("", 3), (",OFF", 4)])
def test_compliance_ends_a_2450s_sweep_unless_it_is_told_not_to(wire, fail_abort, points):
    smu = wire(K2450)
    assert smu.ask(":TRIG:STAT?").startswith("EMPTY")
    smu.write(":SOUR:LIST:VOLT 0,0.1,0.2,0.3", f":SOUR:SWE:VOLT:LIST 1,0,1{fail_abort}", ":INIT")
    assert smu.ask(":TRIG:STAT?").startswith("RUNNING")
    assert smu.is_on
    assert smu.numbers("*WAI;:TRAC:ACT?") == [points]
    status = smu.numbers(':TRAC:DATA? 1,3,"defbuffer1",SOURSTAT')
    assert [int(word) & (32 | 128) for word in status] == [128, 128, 160]
    block = smu.raw(':FORM:DATA REAL;:TRAC:DATA? 3,3,"defbuffer1",SOUR,READ')
    assert struct.unpack("<2d", block[2:]) == pytest.approx((0.105, 105e-6), rel=3e-3)


def test_the_2450_gives_the_programmed_level_without_readback(wire):
    smu = wire(K2450)
    smu.write(":SOUR:VOLT 1;:SOUR:VOLT:READ:BACK OFF;:OUTP ON")
    assert smu.numbers(':READ? "defbuffer1",SOUR') == [1]
    smu.write(":SENS:CURR:RSEN ON")
    assert not smu.is_on


def test_the_b2900_keeps_its_order_of_elements_and_sends_definite_blocks(wire):
    smu = wire(B2900)
    smu.write(":VOLT:MODE SWE;STAR 0.05;STOP 0.25;POIN 2;:TRIG:COUN 2", ":INIT")
    assert smu.is_on
    assert int(smu.ask(":STAT:OPER:COND?")) & 18 == 0
    block = smu.raw(":FORM:ELEM:SENS STAT,RES,CURR;:FORM REAL,64;:FETC:ARR? (@1)")
    assert block[:4] == b"#248"
    values = struct.unpack(">6d", block[4:])
    assert values[::3] == pytest.approx((5e-5, 1e-4), rel=5e-3)
    assert math.isnan(values[1])
    assert values[2::3] == (0, 2)
    assert int(smu.ask(":STAT:OPER:COND?")) & 18 == 18


def test_the_b2900s_protection_switches_off_at_compliance(wire):
    smu = wire(B2900)
    smu.ask(":OUTP:PROT ON;:VOLT 1;:MEAS:CURR?")
    assert not smu.is_on


@each_model
def test_no_mix_of_commands_and_arguments_stops_the_simulator(wire, model):
    smu, rng = wire(model), random.Random(3)
    arguments = ["0", "1", "-1", "2", "0.5", "1e-320", "1e999", "ON", "MAX", "MIN", "LIST", "SWE"]
    arguments += ['"CURR"', '"RES"', '"defbuffer1"', "(@1)", "VOLT", "CURR", "REAL", "LOG", "'"]
    headers = [
        pattern.replace("[1]", "").replace("[", "").replace("]", "") + "?" * is_query
        for pattern, is_query, _ in smu.instrument._handlers
    ]
    for _ in range(5000):
        given = ",".join(rng.choices(arguments, k=rng.choice([0, 1, 1, 1, 2, 3, 5])))
        smu.write(f"{rng.choice(headers)} {given}".strip())
        smu.wait(0.05)
        if rng.random() < 0.01:
            smu.instrument.reboot()
    smu.instrument.reboot()
    smu.replies.clear()
    assert smu.ask("*IDN?") == smu.instrument.identity
