"""The 2600B's simulator, as a user's own TSP meets it."""

import struct

import pytest

NEXT_ERROR = "print(errorqueue.next())"


@pytest.fixture
def smu(wire):
    return wire("keithley2600")


def test_print_formats_as_the_instrument_does(smu):
    assert smu.ask("print(1, 'a', true, nil, smua.nonsense)") == "1.00000e+00\ta\ttrue\tnil\tnil"
    assert smu.ask("format.asciiprecision = 3 printnumber(1 / 3, 20)") == "3.33e-01, 2.00e+01"
    assert smu.ask("print(string.format('%d V', 4 / 2) .. table.getn({1, 2}))") == "2 V2"
    assert smu.ask(NEXT_ERROR).split("\t")[1] == "Queue Is Empty"


def test_a_named_script_with_functions_loops_and_buffers(smu):
    smu.write(
        "loadscript curve",
        "function point(channel, volts, buffer) -- one step",
        "  channel.source.levelv = volts",
        "  delay(0.5)",
        "  return channel.measure.i(buffer)",
        "end",
        "b = smua.makebuffer(10) b.appendmode = 1 b.collecttimestamps = 1",
        "b.collectsourcevalues = 1 smua.source.output = smua.OUTPUT_ON",
        "for n = 1, 3 do point(smua, n, b) end",
        "endscript",
    )
    assert not smu.is_on
    smu.write("curve.run()")
    values = smu.numbers("printbuffer(1, b.n, b.sourcevalues, b, b.timestamps)")
    assert values[0::3] == [1, 2, 3]
    assert values[1::3] == pytest.approx([1e-3, 2e-3, 3e-3], rel=2e-3)
    assert values[2::3] == pytest.approx([0, 0.52, 1.04], abs=0.06)
    assert smu.numbers("print(b[2], b.readings[2])") == [values[4]] * 2
    block = smu.raw("format.data = format.REAL64 printbuffer(1, 3, b.sourcevalues)")
    assert block == b"#0" + struct.pack("<3d", 1, 2, 3)
    assert smu.errors(NEXT_ERROR) == []


def test_a_sweep_overlaps_and_flags_compliance(smu):
    smu.write(
        "t = smub.trigger t.source.linearv(0, 2, 3) t.source.action = 1 t.count = 3",
        "t.measure.action = 1 t.measure.i(smub.nvbuffer1) smub.source.limiti = 1.5e-3",
        "smub.sense = smub.SENSE_REMOTE smub.source.output = 1 t.initiate()",
        "smub.source.levelv = 1",
    )
    assert smu.numbers("print(status.operation.sweeping.condition)") == [4]
    assert smu.errors(NEXT_ERROR) == [5042]
    smu.write("while status.operation.sweeping.condition > 0 do end")
    assert smu.numbers("printbuffer(1, 3, smub.nvbuffer1.statuses)") == [0x10, 0x10, 0x50]
    assert smu.ask("print(smub.source.compliance)") == "false"


@pytest.mark.parametrize(
    ("message", "code", "goes_on"),
    [
        (":SOUR:VOLT 1", -285, False),
        ("smuc.reset()", -286, False),
        ("smua.source.level = 1", -286, False),
        ("smua.source.levelv = {}", -286, False),
        ("delay()", -286, False),
        ("error({})", -286, False),
        ("printbuffer(1, 1, smua.nvbuffer1.timestamps)", -286, False),
        ("smua.source.limiti = 0", 1102, True),
        ("smua.source.levelv = 300", 1101, True),
        ("smua.source.levelv = 0 / 0", 1101, True),
        ("smua.source.rangev = 2 smua.source.levelv = 3", 5005, True),
        ("smua.source.limiti = 1 smua.source.levelv = 30", 5007, True),
    ],
)
def test_only_luas_own_errors_end_a_script(smu, message, code, goes_on):
    assert smu.ask(f"{message} print('on')") == ("on" if goes_on else None)
    assert smu.errors(NEXT_ERROR) == [code]
    assert smu.numbers("print(smua.source.levelv)") == [0]


def test_a_fixed_range_overflows(smu):
    smu.write("smua.measure.rangei = 1e-6 smua.source.levelv = 1 smua.source.output = 1")
    assert smu.numbers("print(smua.measure.i())") == [9.91e37]


def test_scripts_cannot_reach_the_computer(smu):
    names = "os, io, python, require, dofile, loadfile, load, debug, package, getfenv, string.dump"
    assert set(smu.ask(f"print({names})").split()) == {"nil"}
    assert smu.ask("print(loadstring('return os')(), (loadstring('\\27Lua')))") == "nil\tnil"
    assert smu.ask("print(type(smua), type(smua.reset), smua.__class__)") == "table\tfunction\tnil"


@pytest.mark.parametrize(
    "runaway",
    [
        "while true do end",
        "while true do pcall(function() while true do end end) end",
        "function f() return 1 + f() end f()",
        "local s = 'x' while true do s = s .. s end",
    ],
)
def test_a_runaway_script_ends_with_an_error(smu, runaway):
    for _ in range(3):
        smu.write(runaway)
        assert smu.errors(NEXT_ERROR) == [-286]


def test_abort_ends_a_script_that_waits_and_a_restart_forgets_it(smu):
    smu.write("n = 0 while true do n = n + 1 delay(1) end")
    smu.wait(2.5)
    smu.write("abort")
    assert smu.numbers("print(n)") == [3]
    smu.instrument.reboot()
    assert smu.ask("print(n)") == "nil"
