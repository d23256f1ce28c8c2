"""What the tests share. The bench's truth log is the judge of everything that touches a rig."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import tomli_w
from hypothesis import settings

from thermiv.drivers.sim.workbench import overlaid

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
SHORT_CAMPAIGN = {
    "name": "test",
    "device": "D1",
    "temperature": {"points_C": [25, 45, 65]},
    "sweep": {"start_V": 0.0, "stop_V": 0.8, "points": 41, "compliance_A": 0.004},
}


# Our arrays are small, and idle BLAS threads spin on the cores that other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def _as_users_install_it(tmp_path_factory):
    """Hide from our commands what only QCoDeS brings. PyMeasure would load it, for a second."""
    folder = tmp_path_factory.mktemp("hidden")
    hiding = "import sys\nsys.modules.update(dask=None, IPython=None, pyarrow=None)\n"
    (folder / "sitecustomize.py").write_text(hiding, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield


@pytest.fixture(scope="session")
def measured():
    """The folder of public measurements, which is not part of the project."""
    folder = Path(os.environ.get("THERMIV_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("measured data not found at ../shared/data or $THERMIV_TEST_DATA")
    return folder


class Lab:
    """A folder in which `thermiv` is run as a user would run it."""

    def __init__(self, folder):
        self.folder = folder
        self.environment = {**os.environ, "PYTHONUTF8": "1"}
        self._started = []

    def write(self, name, tables):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(tomli_w.dumps(tables), encoding="utf-8")
        return path

    def campaign(self, **changes):
        """Write campaign.toml: a short one, with the changes laid over it. None removes a key."""
        return self.write("campaign.toml", _without_none(overlaid(SHORT_CAMPAIGN, changes)))

    def bench(self, tables=None, **keys):
        """Write bench.toml, with these keys of [bench] and further tables, logging its truth."""
        return self.write("bench.toml", {"bench": {"log": "truth.jsonl", **keys}, **(tables or {})})

    def start(self, *arguments, **options):
        process = subprocess.Popen(
            [sys.executable, "-m", "thermiv", *map(str, arguments)],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            **options,
        )
        self._started.append(process)
        return process

    def thermiv(self, *arguments):
        """Run a command to its end."""
        return self.finish(self.start(*arguments))

    def finish(self, process):
        """Gives returncode, stdout, stderr and, if that was asked for, json."""
        stdout, stderr = process.communicate(timeout=150)
        assert "Traceback" not in stderr, stderr
        done = subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)
        if "--json" in process.args and stdout:
            done.json = json.loads(stdout, parse_constant=_not_strict)
        return done

    def start_run(self, rig="bench.toml", out="run.h5", **options):
        arguments = ("campaign.toml", "--rig", rig, "--out", out, "--json", "--no-plot")
        return self.start("run", *arguments, **options)

    def run(self, rig="bench.toml", out="run.h5"):
        return self.finish(self.start_run(rig, out))

    def serve(self):
        """Serve bench.toml as rig.toml, until the test ends."""
        process = self.start("sim", "bench.toml", "--write-rig", "rig.toml")
        self.wait_for((self.folder / "rig.toml").exists)
        return process

    def truth(self, last=0):
        """The whole log, or only its `last` few lines."""
        with suppress(FileNotFoundError):
            lines = (self.folder / "truth.jsonl").read_text(encoding="utf-8").split("\n")
            return [json.loads(line) for line in lines[:-1][-last:]]
        return []

    def is_on(self, output=None):
        """Whether the "source" or the "stage", or either, is energised just now."""
        outputs = [output] if output else ["source", "stage"]
        return any(line[f"{name}_on"] for line in self.truth(last=1) for name in outputs)

    def was_ever_on(self):
        return any(line["source_on"] or line["stage_on"] for line in self.truth())

    def install(self, module_source, entry_points):
        """Put a stranger's package on the path: stranger.py, with {group: {name: attribute}}."""
        site = self.folder / "site"
        about = site / "stranger-1.2.dist-info"
        about.mkdir(parents=True)
        (site / "stranger.py").write_text(module_source, encoding="utf-8")
        (about / "METADATA").write_text("Metadata-Version: 2.1\nName: stranger\nVersion: 1.2\n")
        (about / "entry_points.txt").write_text(
            "".join(
                f"[{group}]\n" + "".join(f"{name} = stranger:{to}\n" for name, to in names.items())
                for group, names in entry_points.items()
            )
        )
        self.environment["PYTHONPATH"] += f"{os.pathsep}{site}"

    @staticmethod
    def wait_for(condition, timeout_s=60):
        deadline = time.monotonic() + timeout_s
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.02)
        return result

    def close(self):
        for process in self._started:
            if process.poll() is None:
                with suppress(psutil.Error):
                    for child in psutil.Process(process.pid).children(recursive=True):
                        child.kill()
                process.kill()
            process.wait()
            process.stdout.close()
            process.stderr.close()


@pytest.fixture
def lab(tmp_path):
    made = Lab(tmp_path)
    yield made
    made.close()


@pytest.fixture(scope="module")
def module_lab(tmp_path_factory):
    """For one slow command whose outcome several tests look at."""
    made = Lab(tmp_path_factory.mktemp("lab"))
    yield made
    made.close()


def _without_none(table):
    return {
        key: _without_none(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }


def _not_strict(constant):
    raise AssertionError(f"{constant} is not JSON")
