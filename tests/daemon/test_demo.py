import h5py
import numpy as np
import pytest

import thermiv


@pytest.fixture(scope="module")
def demo(module_lab):
    done = module_lab.thermiv("demo", "--out", "demo.h5", "--json")
    assert done.returncode == 0, done.stderr
    return done.json


def test_the_demo_finds_the_band_gap_and_n(demo):
    assert (demo["state"], demo["reason"], demo["verdict"]) == ("complete", None, None)
    gap = demo["results"]["bandgap"]
    assert gap["status"] == "ok"
    assert gap["values"]["Eg_cataldo"]["value"] == pytest.approx(1.117, abs=0.003)
    found = [curve["results"]["diode"]["values"]["n"]["value"] for curve in demo["curves"]]
    assert found == pytest.approx([1.79] * 10, rel=0.005)
    temperatures = [curve["temperature_K"] - 273.15 for curve in demo["curves"]]
    assert temperatures == pytest.approx(range(10, 101, 10), abs=0.1)


def test_it_leaves_one_run_file_and_a_picture(demo, module_lab):
    assert sorted(path.name for path in module_lab.folder.glob("demo*")) == ["demo.h5", "demo.png"]
    assert (module_lab.folder / "demo.png").read_bytes().startswith(b"\x89PNG")
    with h5py.File(module_lab.folder / "demo.h5") as file:
        assert file.attrs["format_version"] == 1
        assert file["/entry/sweeps/0010/current"].shape == (161,)
        assert file["/entry/sweeps/0010"].attrs["temperature_set_K"] == 373.15
    run = thermiv.open_run(module_lab.folder / "demo.h5")
    assert "MODEL 2400" in run.setup.instruments["source"]
    assert "compliance_A = 0.004" in run.setup.campaign
    assert run.curves[0].results["diode"].version == f"thermiv {thermiv.__version__}"
    assert np.diff(run.log["time_s"]).max() < 1.1


def test_show_and_fit_give_the_same_again(demo, module_lab):
    assert module_lab.thermiv("show", "demo.h5", "--json").json == demo
    assert module_lab.thermiv("fit", "demo.h5", "--json").json["results"] == demo["results"]
    assert "Eg_cataldo  1.11" in module_lab.thermiv("show", "demo.h5").stdout


def test_the_starter_files_repeat_the_demo_exactly(demo, module_lab):
    (module_lab.folder / "rig.toml").write_text("mine")
    assert module_lab.thermiv("init", "--json").json["kept"] == ["rig.toml"]
    assert (module_lab.folder / "rig.toml").read_text() == "mine"
    again = module_lab.run(out="again.h5").json
    assert (again["curves"], again["results"]) == (demo["curves"], demo["results"])
