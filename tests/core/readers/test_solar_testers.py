"""The layouts of solar simulators and potentiostats, which print results beside the readings."""

import pytest

from thermiv import InputError, read

PIXELS = "Voltage\ta\tb\n[V]\t[mA/cm2]\t[mA/cm2]\n{v}\t{lit*2e3}\t{lit*2e3}"
RESULTS = "\ta\tb\nV_oc [V]\t0.71\t0.72\nJ_sc [mA/cm2]\t24\t24.1\nFill factor [%]\t70\t71\n"
LIT = "V (V),I (A)\n{v},{lit}"


def test_results_in_rows_give_their_temperature(samples):
    text = f"Area (cm2)\t0.5\t0.5\n--\n{RESULTS}Temperature(°C)\t19.5\t19.75\n--\n{PIXELS}"
    for curve in samples.check(text, "lit@292.65 lit@292.9"):
        assert "left out" not in str(curve.notes)


def test_temperatures_among_results_do_not_title_a_wider_table(samples):
    table = "\t".join(["V (V)\tI (A)"] * 4) + "\n" + "\t".join(["{v}\t{i}\t{v}\t{lit}"] * 2)
    text = f"{RESULTS}Temperature(°C)\t19.5\t19.75\n--\n{table}"
    samples.check(text, "i@292.65 lit@292.65 " * 2)
    with pytest.raises(InputError, match=r"19.5 °C and 60 °C.*--temperature"):
        read(samples.write(text.replace("19.75", "60")))


@pytest.mark.parametrize("cells", [1, 2, 6])
def test_results_in_columns_are_neither_a_curve_nor_a_loss(samples, cells):
    rows = "".join(f"{n},0.7{n},2{n},0.6{n},1{n},7{n}\n" for n in range(cells))
    heading = "No.,Voc (V),Jsc (mA/cm2),V_MPP (V),J_MPP (mA/cm2),FF (%)"
    (curve,) = samples.check(f"{LIT}\n=====\n{heading}\n{rows}", "lit")
    assert not curve.notes


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ("active area [cm2]:\t0.5\t0.25\n--\n", "0.5 and 0.25 cm².*--area"),
        ("Cell area(cm^2)\t[0.5, 0.25]\n", "0.5 and 0.25 cm².*--area"),
    ],
)
def test_the_first_pixels_setting_is_not_taken_for_all(samples, settings, remedy):
    with pytest.raises(InputError, match=remedy):
        read(samples.write(settings + PIXELS))


def test_every_list_of_settings_beside_the_curves_counts(samples):
    def group(area):
        return f"{{'Area (cm^2)'*(k==3)}},{{'{area}'*(k==3)}},{{v}},{{lit*1e3}},,"

    heading = "[Information],,[Volt (V)],[Current (mA)],," * 30
    curves = samples.check(f"{heading}\n{group(0.5) * 30}", "lit " * 30)
    assert curves[-1].metadata["area_m2"] == pytest.approx(5e-5)
    curves = samples.check(f"{heading}\n{group(0.5) * 29}{group(0.25)}", "lit " * 30)
    assert "area_m2" not in curves[-1].metadata
    assert "--area" in str(curves[-1].notes)


@pytest.mark.parametrize(
    ("result", "factor"),
    [("Jsc (mA/cm2)\t-2.40E+1", 2e3), ("Jsc = 24.1 mA/cm²", 2e3), ("I_sc [mA]:\t12", 1e3)],
)
def test_a_stated_short_circuit_current_gives_the_unit(samples, result, factor):
    text = f"Device Area = 0.5 cm2\n{result}\n\nVoltage\tCurrent1\n{{v}}\t{{lit*{factor}}}"
    samples.check(text, "lit")


def test_a_stated_density_that_the_table_does_not_hold_gives_no_unit(samples):
    samples.check("Area 0.5 cm2\nJsc (mA/cm2)\t24\n\nVoltage\tCurrent\n{v}\t{lit}", "lit")


@pytest.mark.parametrize("text", ["V,I\n{v},{i*4e3-12}", "Area 0.1 cm2\nV,I\n{v},{lit*1e3}"])
def test_a_bare_density_is_not_taken_for_amperes(samples, text):
    with pytest.raises(InputError, match=r"mA/cm2.*--current-unit"):
        read(samples.write(text))


def test_a_whole_wafer_may_be_in_bare_amperes(samples):
    (curve,) = read(samples.write("Area 244 cm2\nV,I\n{v},{lit*800}"))
    assert curve.current.min() == pytest.approx(-9.6)


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("Light Intensity:,50.0% Sun", "irradiance_W_per_m2", 500),
        ("Power Density (mW/cm^2),100", "irradiance_W_per_m2", 1000),
        ("Power Density (mW/cm^2),18", "irradiance_W_per_m2", None),
        ("Soaking the cell 0.250000 cm2 for 2.000 min", "area_m2", 2.5e-5),
        ("Electrode surface area : 0.250 cm²", "area_m2", 2.5e-5),
        ("Electrode surface area : 0.001 cm²", "area_m2", None),
    ],
)
def test_conditions(samples, line, key, value):
    (curve,) = samples.check(f"{line}\n{LIT}", "lit")
    assert curve.metadata.get(key) == pytest.approx(value)
    assert bool(curve.notes) == bool(value)


def test_a_potentiostats_control_voltage_is_the_set_one(samples):
    samples.check("control/V\tEwe/V\t<I>/mA\n{v+k%2*2e-4}\t{v}\t{lit*1e3}", "lit")


def test_titles_over_repeated_names_label_the_curves(samples):
    text = "Pixel 1,,Pixel 1 Reverse,\nV (V),I (A),V (V),I (A)\n{v},{lit},{v},{i}"
    labels = [curve.label for curve in samples.check(text, "lit i")]
    assert labels == ["d.txt [Pixel 1]", "d.txt [Pixel 1 Reverse]"]
