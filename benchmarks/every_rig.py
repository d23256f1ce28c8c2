"""The band gap that one campaign file gives on each simulated source and stage.

python benchmarks/every_rig.py
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import tomli_w

from thermiv.drivers.sim.settings import DeviceSettings
from thermiv.drivers.sim.workbench import MODELS

# Above the room, since a Lake Shore only heats, and within the 5 mA that an NI 6221 gives.
CAMPAIGN = {
    "temperature": {"start_C": 30, "stop_C": 100, "step_C": 14},
    "sweep": {"start_V": 0.0, "stop_V": 0.8, "points": 81, "compliance_A": 0.004},
}
SOURCES = list(MODELS["source"])
STAGES = [stage for stage in MODELS["stage"] if stage != "none"]


def allowed_meV(source):
    return 15 if source == "ni6221" else 5


def bench_for(source, stage):
    """The 6221 reads the thermistor and drives the Peltier itself, as in Cataldo's rig."""
    if (source, stage) == ("ni6221", "peltier"):
        return {"source": source, "stage": stage, "supply": source, "sensor": source}
    return {"source": source, "stage": stage}


def error_meV(source, stage, folder):
    """Measured less true, and the result's status, from `thermiv run` as a user starts it."""
    files = {"campaign.toml": CAMPAIGN, "bench.toml": {"bench": bench_for(source, stage)}}
    for name, tables in files.items():
        (folder / name).write_text(tomli_w.dumps(tables), encoding="utf-8")
    command = ["run", "campaign.toml", "--rig", "bench.toml", "--no-plot", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "thermiv", *command], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{source} on {stage}: {done.stderr}")
    gap = json.loads(done.stdout)["results"]["bandgap"]
    return 1e3 * (gap["values"]["Eg_cataldo"]["value"] - DeviceSettings().Eg_eV), gap["status"]


def main():
    print(f"| source | {' | '.join(f'`{stage}`' for stage in STAGES)} |")
    print(f"|{' --- |' * (len(STAGES) + 1)}")
    misses = 0
    for source in SOURCES:
        cells = []
        for stage in STAGES:
            with tempfile.TemporaryDirectory() as folder:
                error, status = error_meV(source, stage, Path(folder))
            cells.append(f"{error:+.1f} meV{'' if status == 'ok' else f', {status}'}")
            misses += not abs(error) <= allowed_meV(source)
        print(f"| `{source}` | {' | '.join(cells)} |", flush=True)
    return f"{misses} rigs miss the band gap by more than is allowed." if misses else None


if __name__ == "__main__":
    sys.exit(main())
