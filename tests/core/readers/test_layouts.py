"""Tables as people, scripts and lesser-known programs lay them out."""

import pytest

from thermiv import InputError, read

VI = "V,I\n{v},{i}"

HEADINGS = [
    "Voltage (V)|Current (mA)",
    "voltage_V|current_mA",
    "V[V]|I[mA]",
    "U / V|I / mA",
    "U in V|I in mA",
    "Vd V|Id mA",
    "volts|milliamps",
    "V|mA",
    "Voltage, V|Current, mA",
    "VoltageV|CurrentmA",
    "[Volt (V)]|[Current (mA)]",
    "Ewe/V|<I>/mA",
    "Potential/V|Current/mA",
    "WE(1).Potential (V)|WE(1).Current (mA)",
    "V_F (V)|I_F (mA)",
    "$V_D$ (V)|$I_D$ (mA)",
    "Forward voltage [V]|Forward current [mA]",
    "Diodenspannung (V)|Diodenstrom (mA)",
    "Spannung U_A1 / V|Stromstärke I_A1 / mA",
    "Tension (V)|Intensité (mA)",
    "Tensión (V)|Corriente (mA)",
    "Tensione [V]|Corrente [mA]",
    "Tensão (V)|Corrente (mA)",
    "Spanning (V)|Stroom (mA)",
    "Napięcie [V]|Prąd [mA]",
    "Napětí [V]|Proud [mA]",
    "Spänning (V)|Ström (mA)",
    "Τάση (V)|Ρεύμα (mA)",
    "Напряжение, В|Ток, мА",
    "U, В|I, мА",
    "电压(V)|电流(mA)",
    "Voltage (Volts)|Current (milliAmps)",
    "Voltage (V)|Current (10^-3 A)",
    "Voltage (V)|Current (10⁻³ A)",
    "Voltage (V)|Current (A) x 10^-3",
    "Voltage (V)|Current (A) (x1e-3)",
    "Voltage (V)|Current (mA) ±0.01",
    "Voltage (V)|Current (±0.01 mA)",
    "Voltage (V)|Current (mA, measured)",
    "Voltage (V)|Current (milli A)",
    "Voltage (V)|I(in mA)",
    "Voltage (V)|Current - mA",
    "Voltage (V)|I.mA.",
    "Voltage..V.|Current..mA.",
    "VOLTAGE (V)|CURRENT (MA)",
    "CH1 (V)|CH2 (mA)",
    "Latest: Potential (V)|Latest: Current (mA)",
    "Step voltage (V)|Current (mA)",
    "1N4148 V (V)|1N4148 I (mA)",
    "BC547C V (V)|BC547C I (mA)",
    "Voltage|Current\n(V)|(mA)",
    "Voltage|Current\nV|mA\n-------|-------",
    "V|I\nV|mA",
    "V|mA\nVoltage|Current",
    "Voltage|Current\nV|mA\nsample A|sample A",
    "Voltage|Current\n|mA",
    "Diode|Diode\nvoltage|current\n[V]|[mA]",
    "All currents in mA\nV|I",
    "Units: V, mA\nV|I",
    "Current unit: mA\nV|I",
    "# V in volts, I in mA",
    '"Voltage\n(V)"|"Current\n(mA)"',
]


@pytest.mark.parametrize("heading", HEADINGS)
def test_headings_give_the_unit(samples, heading):
    for separator in "\t;":
        samples.check((heading + "\n{v}|{i*1e3}").replace("|", separator))


ONE_CURVE = {
    "no header": "{v} {i}",
    "no header, current first": "{i},{v}",
    "no header, numbered": "{k}\t{v}\t{i}",
    "numpy": "# V (V) I (A)\n{v:.18e} {i:.18e}",
    "pandas": ",V,I\n{k-1},{v},{i}",
    "R": '"V" "I"\n"{k}" {v} {i}',
    "aligned": "   Voltage (V)    Current (A)\n   ===========    ===========\n{v:14.4f} {i:14.5e}",
    "Fortran": "V I\n{v:.4f} {format(i, '.6E').replace('E', 'D')}",
    "markdown": "| V (V) | I (A) |\n|---|---|\n| {v} | {i} |",
    "sep line": "sep=;\nU;I\n{v!c};{i!c}",
    "quoted commas": 'U,I\n"{v!c}","{i!c}"',
    "comma and space": "U, I\n{v!c}, {i!c}",
    "trailing separators": "V;I;;;\n{v};{i};;;\n;;;;\n;;;;",
    "units in cells": "{v*1e3} mV, {i*1e6} uA",
    "units glued on": "{v}V\t{i*1e3}mA",
    "prefixes": "V,I\n{v*1e3}m,{i*1e6}u",
    "unit columns": "V,unit,I,unit\n{v*1e3},mV,{i*1e3},mA",
    "labels in cells": "V={v} I={i}",
    "serial monitor": "Voltage: {v} V, Current: {i*1e3} mA",
    "serial monitor with time": "10:00:{k:02d}.123 -> V = {v} V  I = {i*1e3} mA",
    "tuples": "({v}, {i})",
    "timestamps": "Time,V,I\n2026-03-02 10:00:{k:02d},{v},{i}",
    "timestamps and spaces": "Date Time V I\n2026-03-02 10:00:{k:02d} {v} {i}",
    "a text column": "Sample,V,I,Note\nD1,{v},{i},ok",
    "derived columns": "V (V),I (A),P (W),ln(I),|I| (A),R (Ohm)\n{v},{i},{v*i},{k},{abs(i)},{k*k}",
    "uncertainties": "V (V),dV (V),I (A),dI (A)\n{v},{abs(v)/100+1e-3},{i},{abs(i)/50}",
    "u(V)": "V (V),u(V) (V),I (A),u(I) (A)\n{v},{abs(v)/100+1e-3},{i},{abs(i)/50}",
    "sigma": "V (V),σV (V),I (A),ΔI (A)\n{v},{abs(v)/100+1e-3},{i},{abs(i)/50}",
    "Verr": "V,Verr,I,Ierr\n{v},{abs(v)/100+1e-3},{i},{abs(i)/50}",
    "plus-minus": "V (V);I (mA)\n{v} ± 0.001;{i*1e3} ± 0.01",
    "settings above": "Start,-0.2\nStop,0.75\nLimits,0.1,20\nRange (mA),100\n\n" + VI,
    "settings table above": "Start,Stop,Step\n-0.2,0.75,0.025\n\n" + VI,
    "results below": VI + "\n\nVoc,Isc,FF\n0.6,0.03,0.7",
    "totals": VI + "\nMin,-0.2,0\nMax,0.75,0.03\nMean,0.3,0.002\nStd Dev,0.2,0.01",
    "count above": "39\n{v} {i}",
    "shape above": "39 2\n{v} {i}",
    "commented rows": "V,I\n#0.1,0.5\n{v},{i}\n# 0.9,0.0001",
    "notes beside": "V,I,,\n{v},{i},,{['Operator', 'AB', 'Lot 7', ''][min(k-1, 3)]}",
    "current and density": "V (V),I (mA),J (mA/cm2)\n{v},{i*1e3},{i*4e3}",
    "set and measured": "Vset (V),Vmeas (V),I (A)\n{v+5*i},{v},{i}",
    "source and plain": "Source Voltage (V),Voltage (V),Current (A)\n{v+5*i},{v},{i}",
    "set and measured, both": "V_set,I_set,V_meas,I_meas\n{v+5*i},{i*1.1},{v},{i}",
    "set current": "I set (A),I (A),V (V)\n{i*1.1},{i},{v}",
    "supply, diode, resistor": "Vs (V),Vd (V),Vr (V),I (mA)\n{v+100*i},{v},{100*i},{i*1e3}",
    "supply and diode": "Vin,Vd,Id\n{v+100*i},{v},{i}",
    "Soll and Ist": "U_soll [V];U_ist [V];I [A]\n{v+5*i!c};{v!c};{i!c}",
    "LED and photodiode": "V (V),I (A),Photodiode current (A)\n{v},{i},{abs(i)**1.2/100}",
    "both flipped": "V,I\n{-v},{-i}",
    "current flipped": "V,I\n{v},{-i}",
    "voltage flipped": "V,I\n{-v},{i}",
    "magnitudes": "V,|I|\n{v},{abs(i)}",
    "twice": VI + "\n{v},{i}",
    "overflow marks": VI + "\n0.8,9.9E37\n0.85,OVERFLOW\n0.9,+9.91E+37",
    "plateau": VI + "\n0.8,0.03\n0.85,0.03001\n0.9,0.02999",
    "plateau of two": VI + "\n0.8,0.03\n0.85,0.03",
    "flagged": "V,I,Compliance\n{v},{i},False\n0.8,0.03,True",
    "flagged by status": "V,I,Status\n{v},{i},OK\n0.8,0.03,Compliance",
    "flagged by letter": "V,I,Status\n{v},{i},N\n0.8,0.03,C",
    "placeholders": VI + "\n0.8,-999\n0.85,-999",
    "a calculated curve": "V (V),I exp (A),I calc (A)\n{v},{i},{i*1.1}",
    "a heater": "V (V),I (A),Heater voltage (V),Heater current (A)\n{v},{i},{2+k%3},{1+k%3}",
    "a raw thermometer": "V,I,Temp (V)\n{v},{i},{.25+k%2*.001}",
    "a setting's unit": "limit 100 mA, range mA\nIsc (mA),Voc (V)\n0,0\n" + VI,
    "2400": "{v:+.6E},{i:+.6E},+9.910000E+37,{k*0.1:+.6E},+2.150800E+04",
    "2400 in compliance": "{v:+.6E},{i:+.6E},+9.910000E+37,{k*0.1:+.6E},+2.150800E+04\n"
    "0.8,0.03,+9.910000E+37,9,+2.151600E+04",
    "LTspice": "v1\tI(D1)\n{v:.15e}\t{i:.6e}",
    "LTspice nodes": "v1\tV(a)\tI(D1)\n{v+100*i}\t{v}\t{i}",
    "ngspice": "Index   v-sweep         v1#branch\n-----------\n{k-1}\t{v:e}\t{-i:e}\t",
    "B2900": "Index,CH1 Voltage,CH1 Current,CH1 Resistance,CH1 Time,CH1 Source\n"
    "{k},{v},{i},{k*k},{k/10},{v+i}",
    "2600": "smua.nvbuffer1 (A),smua.nvbuffer2 (V),Timestamps\n{i},{v},{k/10}",
}


@pytest.mark.parametrize("kind", ONE_CURVE)
def test_one_curve(samples, kind):
    samples.check(ONE_CURVE[kind])


LIT = {
    "load's sign": "V,I\n{v},{lit}",
    "generator's sign": "V,I\n{v},{-lit}",
    "reversed": "V,I\n{-v},{-lit}",
    "no header": "{v}\t{-lit}",
    "no header, current first": "{-lit}\t{v}",
    "area above": "Area: 0.25 cm2\nV (V),J (mA/cm2)\n{v},{lit*4e3}",
    "area in mm²": "Active area (mm²),25\nV (V),J (mA cm-2)\n{v},{lit*4e3}",
    "area with a decimal comma": "Fläche: 0,25 cm²\nU [V];j [mA/cm²]\n{v!c};{lit*4e3!c}",
    "magnitudes": "V,I\n{v},{abs(lit)}",
    "area as a power": "Area = 2.5 x 10^-1 cm2\nV,J (A/cm2)\n{v},{lit*4}",
    "area by its sides": "Cell size: 5 x 5 mm2\nV,J (A/cm2)\n{v},{lit*4}",
    "area below": "V (V),J (A/m²)\n{v},{lit*4e4}\nPixel area [cm^2],0.25",
    "area under its label": "Cell,Area (cm2),Jsc\nA1,0.25,48\n\nV (V),J (mA/cm2)\n{v},{lit*4e3}",
    "area of a numbered cell": "Area of cell 3: 0.25 cm2\nV (V),J (mA/cm2)\n{v},{lit*4e3}",
    "area column": "V (V),J (mA/cm2),Area (cm2)\n{v},{lit*4e3},0.25",
    "no area": "V (V),J (mA.cm⁻²)\n{v},{lit*1e3}",
    "density in a name": "voltage_V,J_mA_cm2\n{v},{lit*1e3}",
    "density in a name, with per": "voltage_V,current_density_mA_per_cm2\n{v},{lit*1e3}",
    "density run together": "V,J_mAcm2\n{v},{lit*1e3}",
    "figures above": "Voc (V),Isc (mA),FF\n0.71,12,0.76\n\nV (V),I (A),P (W)\n{v},{-lit},{-v*lit}",
    "figures beside": "A__V\tA__J\tA__I\tA__Param\tA__ParamDescr\n{v}\t{lit*1e5}\t{lit*1e3}\t"
    "{[0.7, 48, 0.01, 1, 1, 1, ''][min(k-1, 6)]}\t"
    "{['Voc (V)', 'Jsc (mA/cm²)', 'Cell Area (cm²)', 'a', 'b', 'c', ''][min(k-1, 6)]}",
    "settings to the left": "[Information],,[Volt (V)],[Current (mA)],[J (mA/cm^2)]\n"
    "{['Name,A', 'Area,0.25', 'Voc (V),0.7', ','][min(k-1, 3)]},{v},{lit*1e3},{lit*4e3}",
}


@pytest.mark.parametrize("kind", LIT)
def test_lit_cell(samples, kind):
    samples.check(LIT[kind], "lit")


TWO_TEMPERATURES = {
    "blocks": "T = 25 C\nV,I\n{v},{i}\n\nT = 50 C\nV,I\n{v},{j}",
    "blocks under one header": "V I\n# T=298.15K\n{v} {i}\n\n\n# T=323.15K\n{v} {j}",
    "blocks with bare titles": "25 °C\nV,I\n{v},{i}\n\n50 °C\nV,I\n{v},{j}",
    "blocks with a label": "Temp,25\nV,I\n{v},{i}\nTemp,50\nV,I\n{v},{j}",
    "blocks with footers": "V,I\n{v},{i}\nT = 25 C\n\nV,I\n{v},{j}\nT = 50 C",
    "blocks and a room": "Room temperature: 22 C\nT = 25 C\n" + VI + "\nT = 50 C\nV,I\n{v},{j}",
    "LTspice steps": "v1\tI(D1)\nStep Information: Temp=25  (Run: 1/2)\n{v}\t{i}\n"
    "Step Information: Temp=50  (Run: 2/2)\n{v}\t{j}",
    "column": "T (°C),V,I\n25,{v},{i}\n50,{v},{j}",
    "column with no unit": "V,I,temp\n{v},{i},298.15\n{v},{j},323.15",
    "column that jitters": "V,I,T_K\n{v},{i},{298.15+(k%3-1)*.3}\n{v},{j},{323.15+(k%3-1)*.3}",
    "column with units": "V,I,T\n{v},{i},25C\n{v},{j},50C",
    "column, interleaved": "V,I,TempC\n{v},{i},25{chr(10)}{v},{j},50",
    "column, where it changes": "T/°C;V;I\n{'25'*(k==1)};{v};{i}\n{'50'*(k==1)};{v};{j}",
    "column, set and measured": "Tset (C),T (C),V,I\n24,25,{v},{i}\n48,50,{v},{j}",
    "column beside a room's": "T_room (C),T_dut (C),V,I\n21,25,{v},{i}\n21,50,{v},{j}",
    "column in Fahrenheit": "Temp (F),V,I\n77,{v},{i}\n122,{v},{j}",
    "column and its inverse": "1000/T (1/K),T (K),V,I\n3.35,298.15,{v},{i}\n3.09,323.15,{v},{j}",
    "names": "V (V),I 25C (A),I 50C (A)\n{v},{i},{j}",
    "names with @": "V,I@298.15K,I@323.15K\n{v},{i},{j}",
    "names in pairs": "V_25C,I_25C,V_50C,I_50C\n{v},{i},{v},{j}",
    "names with T=": "V,I (T=25°C) [mA],I (T=50°C) [mA]\n{v},{i*1e3},{j*1e3}",
    "only temperatures": "V,25 °C,50 °C\n{v},{i},{j}",
    "only T=": "V,T=25,T=50\n{v},{i},{j}",
    "names run together": "V,I298.15K,I323.15K\n{v},{i},{j}",
    "column beside the stage's": "V,I,Tstage,Tsample\n{v},{i},20,25\n{v},{j},40,50",
    "only kelvins": "Voltage (V)\t298.15K\t323.15K\n{v}\t{i}\t{j}",
    "temperatures under one heading": ",Current (mA),\nV (V),25 °C,50 °C\n{v},{i*1e3},{j*1e3}",
    "titles": "25 °C,,50 °C,\nV,I,V,I\n{v},{i},{v},{j}",
    "titles and a gap": "T = 25 C,,,T = 50 C,\nV,I,,V,I\n{v},{i},,{v},{j}",
    "titles in two cells": "T (°C),25,,T (°C),50\nV,I,,V,I\n{v},{i},,{v},{j}",
    "titles in a row": "T (K),298.15,323.15\nV,I,I\n{v},{i},{j}",
    "titles, current first": "25 °C,,50 °C,\nI,V,I,V\n{i},{v},{j},{v}",
    "Origin": "Voltage\tCurrent\tCurrent\nV\tmA\tmA\n\t25 °C\t50 °C\n{v}\t{i*1e3}\t{j*1e3}",
    "triples": "V,I,T (C),V,I,T (C)\n{v},{i},25,{v},{j},50",
    "triples, set and measured": "25C,,,50C,,\nVset,V,I,Vset,V,I\n{v+i},{v},{i},{v+j},{v},{j}",
}


@pytest.mark.parametrize("kind", TWO_TEMPERATURES)
def test_two_temperatures(samples, kind):
    samples.check(TWO_TEMPERATURES[kind], "i@298.15 j@323.15")


SEVERAL = {
    "dark and lit": ("V,I_dark,I_light\n{v},{i},{lit}", "i lit"),
    "dark and lit densities": (
        "V,J dark (mA/cm2),J light (mA/cm2)\n{v},{i*1e3},{lit*1e3}",
        "i lit",
    ),
    "pairs": ("V1,I1,V2,I2\n{v},{i},{v},{j}", "i j"),
    "pairs with no header": ("{v},{i},{v},{j}", "i j"),
    "blocks": ("{v} {i}\n\n{v} {j}", "i j"),
    "devices in a column": ("Device,V,I\nA,{v},{i}\nB,{v},{j}", "i j"),
    "devices, interleaved": ("Device,V,I\nA,{v},{i}{chr(10)}B,{v},{j}", "i j"),
    "below zero": ("V,I_-40C,I_m10C,I_p25C\n{v},{i},{j},{j}", "i@233.15 j@263.15 j@298.15"),
    "a title over two": (
        "T=25C\nV,I\n{v},{i}\nlight\nV,I\n{v},{lit}\nT=50C\nV,I\n{v},{j}",
        "i@298.15 lit@298.15 j@323.15",
    ),
    "a temperature visited again": (
        "V,I,T (K)\n{v},{i},300\n{v},{j},310\n{v},{lit},300",
        "i@300 j@310 lit@300",
    ),
    "similar names": ("V (V),I D1 (A),I D2 (A)\n{v},{i},{j}", "i j"),
    "numbered currents": ("V,I1,I2\n{v},{i},{j}", "i j"),
    "an area each": (
        "Area: 0.5 cm2\nV,J (A/cm2)\n{v},{i*2}\n\nArea: 0.25 cm2\nV,J (A/cm2)\n{v},{j*4}",
        "i j",
    ),
    "a unit each": ("V,I (mA)\n{v},{i*1e3}\n\nV,I (uA)\n{v},{j*1e6}", "i j"),
    "up, then down in the light": (
        VI + "\n{.55-v},{4e-9*(2.718281828**((.55-v)/.04785)-1)-.012}",
        "i lit",
    ),
}


@pytest.mark.parametrize("kind", SEVERAL)
def test_several_curves(samples, kind):
    samples.check(*SEVERAL[kind])


@pytest.mark.parametrize("labels", [("V (V),", "I (A),"), ("", "")])
def test_a_table_written_sideways(samples, labels):
    rows = (",".join(samples.text(form).split()) for form in ("{v}", "{i}"))
    samples.check("\n".join(map(str.__add__, labels, rows)))


def test_curves_of_unequal_length_side_by_side(samples):
    long, short = read(
        samples.write("V\tI\tV\tI\n{v}\t{i}\t{v if k>30 else ''}\t{j if k>30 else ''}")
    )
    assert len(long) == 39
    assert short.current == pytest.approx(samples.currents["j"][30:])


@pytest.mark.parametrize(
    ("title", "kelvin"),
    [
        ("Temperature: 40 °C", 313.15),
        ("Temperature (K),313.15", 313.15),
        ("# temperature_C = 40", 313.15),
        ("# temperature_K: 77", 77),
        ("TempC,40", 313.15),
        ("T=-40C", 233.15),
        ("T = −40 ℃", 233.15),
        ("Temp. 40degC", 313.15),
        ("Température : 40,5 °C", 313.65),
        ("Temperatur;40,5;°C", 313.65),
        ("Probentemperatur: 40 Grad C", 313.15),
        ("1N4148 at 40 °C", 313.15),
        ("1N4148 in liquid nitrogen (77 K)", 77),
        ("Temperature: 104 F", 313.15),
        ("Temperature: 3.1315E+02 K", 313.15),
        ("Temperature 1: 40 C", 313.15),
        ("Temperature (Pt100): 40 °C", 313.15),
        ("Chuck temperature: 40 C\nAmbient temperature: 22 C", 313.15),
        ("Set temperature: 45 C\nMeasured temperature: 40 C", 313.15),
        ("Temperature: 40 C, humidity 35 %, step 10 mV", 313.15),
        ("Step 10 mV, diode at 40 °C", 313.15),
        ("Annealed at 400 °C\nT = 40 °C", 313.15),
        ("Operator,Temperature (C),Humidity\nAB,40,35\n", 313.15),
        ("Operator,Lot,Temperature (C)\nAB,7,40\n", 313.15),
        ("Annealed at 250 °C", None),
        ("Substrate baked at 150 C", None),
        ("Temperature coefficient: -2 mV/K", None),
        ("Lamp: 5600 K", None),
        ("Series resistor 100K", None),
        ("R = 100K", None),
        ("Sample 12C", None),
        ("Temperature: n/a\nPoints: 39", None),
        ("Temperature,,Points,39", None),
    ],
)
def test_temperature_in_a_title(samples, title, kelvin):
    samples.check(f"{title}\n{VI}", f"i@{kelvin}" if kelvin else "i")


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        ("d_300K.csv", 300),
        ("300K", 300),
        ("d_25.5C", 298.65),
        ("d_-40C.csv", 233.15),
        ("d_m40C.csv", 233.15),
        ("-40C.csv", 233.15),
        ("d-40C.csv", 313.15),
        ("d 40 °C.csv", 313.15),
        ("d_40degC_run2.csv", 313.15),
        ("d_25p5C.csv", 298.65),
        ("IV_T300K.csv", 300),
        ("IV300K.csv", 300),
        ("d_T=40.csv", 313.15),
        ("d_temp_40.csv", 313.15),
        ("1N4148_40C.csv", 313.15),
        ("d_annealed_250C.csv", None),
        ("d_anneal250C_300K.csv", 300),
        ("BC547C.csv", None),
        ("BAT54C.csv", None),
        ("d_10k.csv", None),
        ("d_R100K.csv", None),
        ("d_220k_ohm.csv", None),
    ],
)
def test_temperature_in_the_name(samples, name, kelvin):
    samples.check(samples.write(VI, name), f"i@{kelvin}" if kelvin else "i")


@pytest.mark.parametrize(
    ("template", "remedy", "options", "expected"),
    [
        ("V,I\n{v},{i*1e3}", "--current-unit", {"current_unit": "mA"}, "i"),
        ("V,I\n{v*1e3},{i}", "--voltage-unit", {"voltage_unit": "mV"}, "i"),
        ("V,I (a.u.)\n{v},{i*1e6}", "--current-unit", {"current_unit": "uA"}, "i"),
        ("V,J\n{v},{i*2e3}", "--current-unit", {"current_unit": "mA/cm2", "area_m2": 5e-5}, "i"),
        ("{v},{k*k},{i}", "1, 2 and 3", {"voltage": 1, "current": 3}, "i"),
        ("a,b,c\n{k*k},{v},{i}", "2 'b'", {"voltage": "b", "current": "C"}, "i"),
        ("Vx,Vy,I\n{v*1.3},{v},{i}", "--voltage", {"voltage": "Vy"}, "i"),
        ("Vs,Vd\n{v+100*i:.12g},{v}", "--resistor", {"resistor_ohm": 100}, "i"),
        ("Vd,Vr\n{v},{100*i}", "--resistor", {"resistor_ohm": 100}, "i"),
        ("Vin,Vr\n{v+100*i},{100*i}", "--resistor", {"resistor_ohm": 100}, "i"),
        ("Vs (V),Vr (V)\n{v+100*i},{100*i}", "--resistor", {"resistor_ohm": 100}, "i"),
        ("Vd (V),V_shunt (mV)\n{v},{1e3*i}", "--resistor", {"resistor_ohm": 1}, "i"),
        ("Vs,Vd,Vr\n{v+100*i},{v},{100*i}", "--resistor", {"resistor_ohm": 100}, "i"),
        ("CH1 (V),CH2 (V)\n{v},{10*i}", "--resistor", {"resistor_ohm": 10}, "i"),
        ("CH1 (V),CH2 (V)\n{v+100*i},{100*i}", "--resistor", {"resistor_ohm": 100}, "i"),
        ("CH1,CH2\n{v+100*i:.12g},{v}", "--resistor", {"resistor_ohm": 100}, "i"),
        ("{v+50*i:.12g},{v}", "--resistor", {"resistor_ohm": 50}, "i"),
        ("Area 1 cm2\nMask area 0.5 cm2\nV,J (A/cm2)\n{v},{i*2}", "--area", {"area_m2": 5e-5}, "i"),
        ("V,I (A) x 1000\n{v},{i*1e3}", "--current-unit", {"current_unit": "mA"}, "i"),
        ("Temp: 150\n" + VI, "--temperature-unit", {"temperature_unit": "K"}, "i@150"),
        ("T = 20 C\nT = 60 C\n" + VI, "--temperature", {"temperature": 310}, "i@310"),
        ("V,I,T (K)\n{v},{i},{280+k}", "--temperature", {"temperature": 310}, "i@310"),
        ("V,I,T (K)\n{v},{i},{280+k//6*4}", "--temperature", {"temperature": 310}, "i@310"),
        ("V,I,T1 (C),T2 (C)\n{v},{i},22,60", "--temperature", {"temperature": 310}, "i@310"),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    samples, template, remedy, options, expected
):
    with pytest.raises(InputError, match=remedy):
        read(samples.write(template))
    samples.check(template, expected, **options)


@pytest.mark.parametrize("cell", ["", "oops", "NaN"])
def test_a_lost_row_is_noted(samples, cell):
    (curve,) = samples.check(f"V (V),I (A)\n0.2,{cell}\n{{v}},{{i}}")
    assert curve.notes


def test_a_stray_temperature_makes_no_curve(samples):
    text = "V,I,T (K)\n{v},{i},300\n0.5,1e-4,3\n{v},{j},320"
    for curve in samples.check(text, "i@300 j@320"):
        assert "that of no sweep: 1" in str(curve.notes)
