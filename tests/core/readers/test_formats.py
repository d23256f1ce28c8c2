"""The vendors' formats, in the ways that real files vary."""

import contextlib
import random

import numpy as np
import pytest

from thermiv import Curve, InputError, read
from thermiv.runfile import Setup
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece

BUFFER = (
    "Style,Standard\nAppend Mode,1\nFill Mode,1\nCapacity,100000\nCount,39\n"
    "Base Time Seconds,1772445600\nBase Time Fractional,.25\nBase Time,03/02/2026 10:00:00.25\n"
    "Reading,Unit,Range Digits,Disp Digits,Math,Start Group,Limit1 High,Limit1 Low,Limit2 High,"
    "Limit2 Low,Terminal,Questionable,Origin,Value,Unit,Digits,Output,Sense,Source Limit,Overtemp,"
    "Date,Time,Fractional Seconds\n"
)


def buffer_row(reading, source, limited="F"):
    return (
        f"{reading},.1,5.5,F,F,F,F,F,F,Front,F,Main,{source},2,T,4W,{limited},F,"
        "03/02/2026,10:00:01,.25\n"
    )


def kickstart(limit, function="Voltage Sweep"):
    settings = [
        ("Common Settings", ""),
        (".Source/Sweep Points", 39),
        (".Channel", "SMU-1"),
        ("..Instrument", "My 2461"),
        ("...Model", 2461),
        ("..Source Settings", ""),
        ("...Function", function),
        ("...Limit", limit),
        ("..Measure Settings", ""),
        ("...Minimum Range", "1E-06"),
    ]
    return "".join(f'"\t{key}","\t{value}",,\n' for key, value in settings) + (
        ",,,\nIndex,SMU-1 Time (s),SMU-1 Voltage (V),SMU-1 Current (A)\n{k},{k/3},{v},{i}\n"
    )


def kickstart_channels(*channels, names, row):
    settings = "".join(
        f"\t.{name and 'Channel'},\t{name}\n\t...Model,\t2612B\n\t..Source Settings,\t\n"
        f"\t...Function,\tVoltage Sweep\n\t...Limit,\t{limit}\n"
        for name, limit in channels
    )
    return f'{settings}\n"Index",{names}\n{row}'


def record(names, *rows, settings=""):
    return (
        "SetupTitle, Diode\nPrimitiveTest, I/V Sweep\nTestParameter, Channel.IName, I1, I2\n"
        f"TestParameter, Channel.VName, V1, V2\n{settings}Dimension1, 39, 39\n"
        f"Dimension2, {len(rows)}, {len(rows)}\nDataName, {names}\n"
    ) + "".join(f"DataValue, {row}\n" for row in rows)


def application(celsius, row):
    return (
        "SetupTitle, Diode IV Fwd\nApplicationTest, Diode IV Fwd, Public\n"
        "TestParameter, Name, IntegTime, Anode, VanodeStop\n"
        "TestParameter, Value, MEDIUM, SMU1:HR, 0.75\n"
        f"DutParameter, Name, L, W, Temp\nDutParameter, Value, 1E-06, 1E-05, {celsius}\n"
        f"Dimension1, 39, 39\nDimension2, 1, 1\nDataName, Vanode, Ianode\nDataValue, {row}\n"
    )


def mdm(inputs, outputs, *blocks, values=""):
    return (
        f"! VERSION = 6.00\nBEGIN_HEADER\n ICCAP_INPUTS\n{inputs}\n ICCAP_OUTPUTS\n{outputs}\n"
        f" ICCAP_VALUES\n{values}\nEND_HEADER\n"
    ) + "".join(f"\nBEGIN_DB\n{block}\nEND_DB\n" for block in blocks)


ANODE, CATHODE = "va V A GROUND SMU1 0.1 LIN 1 -0.2 0.75 39 0.025", "vc V C GROUND SMU2 0.1 CON 0"
IA, IC = "ia I A GROUND SMU1 B", "ic I C GROUND SMU2 B"


def lvm(*segments, x="One", notes=""):
    return (
        "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\n"
        f"Decimal_Separator\t.\nMulti_Headings\tYes\nX_Columns\t{x}\n{notes}Date\t2026/03/02\n"
        "Time\t10:00:00.25\n***End_of_Header***\t\n"
    ) + "".join(segments)


def segment(names, row, units="\t", notes="", x="Time"):
    return (
        f"\t\n{notes}Channels\t2\t\t\nSamples\t39\t39\t\nY_Unit_Label\t{units}\t\n"
        f"X_Dimension\t{x}\t{x}\t\nX0\t0.0E+0\t0.0E+0\t\nDelta_X\t1.000000\t1.000000\t\n"
        f"***End_of_Header***\t\t\t\nX_Value\t{names}\tComment\n{row}\n"
    )


def pymeasure(parameters, table):
    return f"#Procedure: <__main__.IV>\n#Parameters:\n{parameters}\n#Data:\n{table}"


TEXTS = {
    "2450, voltage source": (BUFFER + buffer_row("{i},Amp DC", "{v},Volt DC"), "i"),
    "2450, current source": (BUFFER + buffer_row("{v},Volt DC", "{i},Amp DC"), "i"),
    "2450, limited": (
        BUFFER
        + buffer_row("{i},Amp DC", "{v},Volt DC")
        + buffer_row("0.03,Amp DC", "0.8,Volt DC", "T"),
        "i",
    ),
    "2450, rows numbered": (
        BUFFER.replace("Reading,", "Index,Reading,") + buffer_row("{k},{i},Amp DC", "{v},Volt DC"),
        "i",
    ),
    "2450, ohms": (BUFFER + buffer_row("{v/i if v else 1e7},Ohm", "{v},Volt DC"), "i"),
    "2450, watts": (BUFFER + buffer_row("{v*i},Watt DC", "{i or 1e-15},Amp DC"), "i"),
    "2450, two sweeps": (
        BUFFER
        + buffer_row("{i},Amp DC", "{v},Volt DC")
        + buffer_row("{lit},Amp DC", "{v},Volt DC"),
        "i lit",
    ),
    "2450, both ways of sourcing": (
        BUFFER + buffer_row("{i},Amp DC", "{v},Volt DC") + buffer_row("{v},Volt DC", "{j},Amp DC"),
        "i j",
    ),
    "2450, saved again": (
        (BUFFER + buffer_row("{i!c},Amp DC", "{v!c},Volt DC")).replace(",", ";"),
        "i",
    ),
    "KickStart 1": (
        "Keithley KickStart\nTest,I-V Characterizer\nSource Limit,0.1\n\n"
        "Item,Smu1_Time(1)(1),Smu1_V(1)(1),Smu1_I(1)(1),Smu1_R(1)(1)\n{k},{k/3},{v},{i},{k*k}",
        "i",
    ),
    "KickStart 1, two runs": (
        "Item,Smu1_V(1)(1),Smu1_I(1)(1),Smu1_V(2)(1),Smu1_I(2)(1)\n{k},{v},{i},{v},{j}",
        "i j",
    ),
    "KickStart 2": (kickstart(0.1), "i"),
    "KickStart 2, one point at the limit": (kickstart(0.03) + "40,14,0.8,0.029998", "i"),
    "KickStart 2, voltage limit": (kickstart(0.76, "Current Sweep") + "40,14,0.76,0.1", "i"),
    "KickStart 2, a channel that is off": (
        kickstart_channels(
            ("SMU-1", 0.03),
            ("", 0.1),
            names='"SMU-1 Voltage (V)","SMU-1 Current (A)"',
            row='"{k}","{v}","{i}"\n"40","0.8","0.03"',
        ),
        "i",
    ),
    "KickStart 2, a limit for each channel": (
        kickstart_channels(
            ("SMU-1", 0.03),
            ("SMU-2", 0.2),
            names="SMU-1 Voltage (V),SMU-1 Current (A),SMU-2 Voltage (V),SMU-2 Current (A)",
            row="{k},{v},{i},{v},{j}\n40,0.8,0.03,0.8,0.2",
        ),
        "i j",
    ),
    "KickStart 2, statistics": (
        kickstart(0.1) + "\nMin,0.3,-0.2,0\nMax,13,0.75,0.03\nMean,6,0.2,0.002\n"
        "StdDev,3,0.2,0.005\nCV,0.5,1.0,2.5",
        "i",
    ),
    "KickStart 2, a second SMU at a bias": (
        "Index,SMU-1 Voltage (V),SMU-1 Current (A),SMU-2 Voltage (V),SMU-2 Current (A)\n"
        "{k},{v},{i},{5+k%3*2e-4},{1e-9*(k%5)}",
        "i",
    ),
    "EasyEXPERT": ("\n" + record("V1, I1", "{v}, {i}"), "i"),
    "EasyEXPERT, both terminals": (record("V1, V2, I2, I1", "{v}, 0, {-i}, {i}"), "i"),
    "EasyEXPERT, user functions": (
        record("V1, I1, absI, J, Iabs, R", "{v}, {i}, {abs(i)}, {i*9}, {abs(i)}, "),
        "i",
    ),
    "EasyEXPERT, records": (record("V1, I1", "{v}, {i}") + record("V1, I1", "{v}, {j}"), "i j"),
    "EasyEXPERT, secondary sweep": (record("V1, I1, V2", "{v}, {i}, 0", "{v}, {j}, 1"), "i j"),
    "EasyEXPERT, with a C-V record": (
        record("VBias, C, G", "{v}, {1e-12/(1-v)**.5}, {k*1e-7}") + record("V1, I1", "{v}, {i}"),
        "i",
    ),
    "EasyEXPERT, with a sampling record": (
        record("Time, I1", "{k/10}, {k%3*1e-9}") + record("V1, I1", "{v}, {i}"),
        "i",
    ),
    "EasyEXPERT, compliance": (
        record(
            "V1, I1", "{v}, {i}", settings="TestParameter, Measurement.Primary.Compliance, 0.03\n"
        )
        + "DataValue, 0.8, 0.03",
        "i",
    ),
    "EasyEXPERT, remarks": (
        record("V1, I1", "{v}, {i}", settings="MetaData, TestRecord.Remarks, chuck at 85C\n"),
        "i@358.15",
    ),
    "EasyEXPERT, application": (
        application(25, "{v}, {i}") + application(50, "{v}, {j}"),
        "i@298.15 j@323.15",
    ),
    "EasyEXPERT, no tags": (
        'Setup title,Diode\nClassic test name,"I/V Sweep"\nCount,2\nChannel.IName,I1,I2\n'
        "Measurement.Bias.Source,0,0\nMeasurement.Bias.Compliance,0.1,0.1\n"
        "AutoAnalysis.Marker.Data.StartCondition,\nV1,I1,V2,I2\n{v},{i},0,{-i}",
        "i",
    ),
    "mdm, outputs": (
        mdm(f"{CATHODE}\n{ANODE}", f"{IC}\n{IA}", "ICCAP_VAR vc 0\n#va ic ia\n{v} {-i*.9} {i}"),
        "i",
    ),
    "mdm, other terminal only": (mdm(f"{ANODE}\n{CATHODE}", IC, "#va ic\n{v} {-i}"), "i"),
    "mdm, cathode off ground": (
        mdm(f"{ANODE}\n{CATHODE[:-1]}0.5", IA, "ICCAP_VAR vc 0.5\n#va ia\n{v+.5} {i}"),
        "i",
    ),
    "mdm, current forced": (
        mdm("ia I A GROUND SMU1 2 LOG 1 1n 1m 5 D 39", "va V A GROUND SMU1 B", "#ia va\n{i} {v}"),
        "i",
    ),
    "mdm, temperatures": (
        mdm(
            f"{ANODE}\ntemp P TEMP DEFAULT LIST 2 2 25 50",
            IA,
            "ICCAP_VAR temp 25\n#va ia\n{v} {i}",
            "ICCAP_VAR temp 50\n#va ia\n{v} {j}",
            values='TEMP "27"\nTNOM "27"',
        ),
        "i@298.15 j@323.15",
    ),
    "mdm, temperature by another name": (
        mdm(f"{ANODE}\nt P TEMP DEFAULT LIST 2 1 50", IA, "ICCAP_VAR t 50\n#va ia\n{v} {i}"),
        "i@323.15",
    ),
    "mdm, blank temperature": (mdm(ANODE, IA, "#va ia\n{v} {i}", values='TEMP ""'), "i"),
    "mdm, long comments": (
        "! VERSION = 6.00\n" + "! a remark\n" * 900 + mdm(ANODE, IA, "#va ia\n{v} {i}"),
        "i",
    ),
    "lvm": (lvm(segment("Voltage\tCurrent", "{k}\t{v}\t{i*1e3}", "Volts\tmA")), "i"),
    "lvm, commas": (lvm(segment("U\tI", "\t{v}\t{i}"), x="No").replace("\t", ","), "i"),
    "lvm, X for each": (
        lvm(segment("a\tX_Value\tb", "{k/9}\t{v}\t{k/9}\t{i*1e3}", "Volts\t\tmA"), x="Multi"),
        "i",
    ),
    "lvm, X swept": (lvm(segment("Current", "{v}\t{i}", "Amps", x="Voltage")), "i"),
    "lvm, comments": (lvm(segment("Untitled\tUntitled 1", "\t{v}\t{i}\t{'go'*(k==1)}")), "i"),
    "lvm, a temperature": (
        lvm(segment("a\tb\tc", "{k}\t{v}\t{i}\t40", "Volts\tAmps\tDeg C")),
        "i@313.15",
    ),
    "lvm, segments": (
        lvm(
            segment("V\tI", "{k}\t{v}\t{i}", notes="Notes\tT = 25 C\n"),
            segment("V\tI", "{k}\t{v}\t{j}", notes="Notes\tT = 50 C\n"),
        ),
        "i@298.15 j@323.15",
    ),
    "lvm, segments in other units": (
        lvm(
            segment("V\tI", "{k}\t{v}\t{i*1e6}", "V\tuA"),
            segment("V\tI", "{k}\t{v}\t{j*1e3}", "V\tmA"),
        ),
        "i j",
    ),
    "lvm, a segment for each point": (
        lvm(segment("V\tI", "{k}\t{v}\t{i}").replace("\n", "{chr(10)}")),
        "i",
    ),
    "lvm, no segment header": (lvm("{k/10}\t{v}\t{i}"), "i"),
    "lvm, description": (
        lvm(segment("V\tI", "{k}\t{v}\t{i}"), notes="Description\tD1\\2C 40 °C\n"),
        "i@313.15",
    ),
    "PyMeasure": (
        pymeasure(
            "#\tMaximum Current: 100 mA\n#\tStage temperature: 40 \\xb0C",
            "Current (A),Voltage (V),Voltage Std (V)\n{i},{v},{k*1e-6}",
        ),
        "i@313.15",
    ),
    "PyMeasure, a ramp": (
        pymeasure(
            "#\tStart temperature: 25 C\n#\tStop temperature: 50 C",
            "Temperature (K),Voltage (V),Current (A),Spare\n298.15,{v},{i},nan\n323.15,{v},{j},nan",
        ),
        "i@298.15 j@323.15",
    ),
    "PyMeasure, metadata": (
        pymeasure(
            "#\tTemperature setpoint: 310 K\n#Metadata:\n#\tTemperature: 313.15 K",
            "Voltage (V),Current (A)\n{v},{i}",
        ),
        "i@313.15",
    ),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_formats(samples, kind):
    samples.check(*TEXTS[kind])


def test_damaged_text_formats_give_curves_or_a_sentence(samples):
    rng, path = random.Random(0), samples.folder / "damaged"
    for template, _ in TEXTS.values():
        whole = samples.text(template).encode()
        for _ in range(5):
            path.write_bytes(samples.damaged(whole, rng))
            with contextlib.suppress(InputError):
                assert all(len(curve) >= 3 for curve in read(path))


SETTINGS = (
    "Test Name|vfd#1@1\nMode|Sweeping\nSweep Delay|0\n\nDevice Terminal|Anode|Cathode\n"
    "Instrument|SMU1|SMU2\nName|AnodeV|CathodeV\nForcing Function|Voltage Sweep|Voltage Bias\n"
    "Start/Level|-0.2|0\nStop|0.75|N/A\nStep|0.025|N/A\nNumber of Points|39|0\nCompliance|0.1|0.1"
)
DATA = "AnodeI|AnodeV\n{i}|{v}"
WORKBOOKS = {
    "4200": (
        {"Data": DATA, "Calc": "", "Settings": SETTINGS, "Append1": "AnodeI|AnodeV\n{j}|{v}"},
        "i j",
    ),
    "4200, formulas": (
        {
            "Run1": "Time|AnodeI|AnodeV|CathodeI|IDIODE|DIODEFIT|RES\n"
            "{k/9}|{i}|{v}|{-i}|{abs(i)}|{abs(i)*1.2}|#REF",
            "Settings": SETTINGS,
        },
        "i",
    ),
    "4200, a copy in Calc": ({"Data": DATA, "Calc": "{v}|{abs(i)*9}", "Settings": SETTINGS}, "i"),
    "4200, steps": (
        {"Data": "AI(1)|AV(1)|AI(2)|AV(2)\n{i}|{v}|{j}|{v}", "Settings": SETTINGS},
        "i j",
    ),
    "4200, other terminals": ({"Data": "DrainI|DrainV|GateI|GateV\n{i}|{v}|{k%3*1e-13}|0"}, "i"),
    "4200, compliance": ({"Data": DATA + "\n0.1|0.85", "Settings": SETTINGS}, "i"),
    "4200, overflow": ({"Data": DATA + "\n7e22|0.8"}, "i"),
    "a sheet for each temperature": (
        {"25C": "V|I\n{v}|{i}", "T=50": "V|I\n{v}|{j}", "Chart": ""},
        "i@298.15 j@323.15",
    ),
    "temperature on its own sheet": (
        {"Info": "Temperature|40|°C", "IV": "\n\n||V|I\n||V|mA\n||{v}|{i*1e3}"},
        "i@313.15",
    ),
    "a summary sheet": (
        {"IV": "V|I\n{v}|{i}", "Fits": "T (K)|n|Is (A)\n{280+k}|{1.8+k/1e3}|{1e-9*1.1**k}"},
        "i",
    ),
    "labels beside": (
        {"IV": "V|I||Temperature|40|°C\n{v}|{i}|{'|Points|39'*(k==2)}"},
        "i@313.15",
    ),
    "numbers as text": ({"IV": "U (V)|I (mA)\n{v!c}|{i*1e3!c}"}, "i"),
    "CSV in one column": ({"IV": "V;I\n{v};{i}"}, "i"),
    "line breaks in headings": ({"IV": "Voltage\u2028(V)|Current\u2028(mA)\n{v}|{i*1e3}"}, "i"),
}


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
@pytest.mark.parametrize("kind", WORKBOOKS)
def test_workbooks(samples, kind, suffix):
    sheets, expected = WORKBOOKS[kind]
    samples.check(samples.workbook(sheets, f"d.{suffix}"), expected)


def test_one_sheet_can_be_chosen(samples):
    path = samples.workbook(WORKBOOKS["4200"][0], "d.xls")
    samples.check(path, "j", sheet="append1")
    samples.check(path, "i", sheet=1)
    with pytest.raises(InputError, match="did you mean 'Append1'"):
        read(path, sheet="Apend1")


def test_a_run_file_is_read_as_it_stands(tmp_path):
    journal = Journal.create(tmp_path / "run.h5", Setup(name="test"))
    journal.add(Piece(sweeps={1: Curve([0, 0.5, 0.6], [0, -1e-6, -1e-5], 310.0)}))
    journal.close()
    (curve,) = read(journal.path)
    np.testing.assert_array_equal(curve.current, [0, -1e-6, -1e-5])
    assert curve.temperature == 310
    (curve,) = read(journal.path, temperature=320, cells=2)
    assert (curve.temperature, curve.cells) == (320, 2)
