import pytest

STRANGER = '''
import os, time

def peak(curve, scale=1):
    """The largest current."""
    print("chatter")
    return {"peak": scale * curve.current.max(), "pid": os.getpid()}

def raises(curve):
    raise RuntimeError("boom")

def crashes(curve):
    os._exit(11)

def hangs(curve):
    time.sleep(1000)

def swells(curve):
    hoard = b"x" * 400_000_000
    time.sleep(1000)

def babbles(curve):
    return "text"

def tally(curves):
    return {"peaks": sum("peak" in curve.results["peak"] for curve in curves)}
'''
BAD = {
    "raises": "RuntimeError: boom",
    "crashes": "crashed",
    "hangs": "timeout_s = 2",
    "swells": "max_memory_MB = 200",
    "babbles": "not a Result",
    "missing": "cannot be loaded",
}


@pytest.fixture
def stranger(lab):
    sweep_plugins = {name: name for name in ["peak", *BAD]}
    groups = {"thermiv.sweep_plugins": sweep_plugins, "thermiv.run_plugins": {"tally": "tally"}}
    lab.install(STRANGER, groups)
    return lab


def test_a_bad_plugin_costs_only_its_own_result(stranger):
    extract = {
        "sweep": ["peak", *BAD, "diode"],
        "run": ["tally"],
        "options": {"peak": {"scale": 2}},
    }
    limits = {"timeout_s": 2, "max_memory_MB": 200}
    stranger.campaign(temperature={"points_C": [25, 30]}, extract={**extract, **limits})
    stranger.bench()
    runner = stranger.start_run()
    run = stranger.finish(runner).json
    assert run["state"] == "complete"
    assert run["results"]["tally"]["values"]["peaks"]["value"] == 2
    for results in (curve["results"] for curve in run["curves"]):
        assert results["diode"]["status"] == "ok"
        assert results["peak"]["values"]["peak"]["value"] == pytest.approx(0.008, rel=0.01)
        assert results["peak"]["values"]["pid"]["value"] != runner.pid
        for name, words in BAD.items():
            assert results[name]["status"] == "failed"
            assert words in results[name]["messages"][0]


def test_a_strangers_plugin_is_listed_and_fits_files(stranger):
    listed = {item["name"]: item for item in stranger.thermiv("plugins", "--json").json}
    assert listed["peak"]["package"] == "stranger 1.2"
    assert listed["peak"]["summary"] == "The largest current."
    assert "cannot be loaded" in listed["missing"]["summary"]
    rows = "".join(f"{n / 100},{1e-12 * 1.4**n}\n" for n in range(60))
    (stranger.folder / "d.csv").write_text(f"Voltage (V),Current (A)\n{rows}")
    fitted = stranger.thermiv("fit", "d.csv", "--method", "peak", "--json").json
    peak = fitted["curves"][0]["results"]["peak"]["values"]["peak"]["value"]
    assert peak == pytest.approx(1e-12 * 1.4**59)
