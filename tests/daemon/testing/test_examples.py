"""The examples in the pages on instruments, testing and extending."""

import re
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest

from thermiv import open_run
from thermiv.daemon.rigs.rigfile import RigFile

DOCS = Path(__file__).parents[3] / "docs"


def write_examples(page, folder):
    """Each block that starts with a comment naming its file."""
    files = defaultdict(str)
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, body in re.findall(r"```\w+\n# (\S+)\n(.*?)```", text, re.DOTALL):
        files[name] += body
    for name, body in files.items():
        (folder / name).write_text(body, encoding="utf-8")
    return files


def test_the_rig_file(lab):
    write_examples("instruments.md", lab.folder)
    assert RigFile.read(lab.folder / "rig.toml").rig.limits.max_current_A == 0.01


def test_the_tests(lab, start_pytest):
    lab.bench(speed=1e4)
    lab.campaign(temperature={"points_C": [25, 30]}, extract={"sweep": [], "run": []})
    lab.serve()
    lab.thermiv(
        "run", "campaign.toml", "--rig", "rig.toml", "--no-plot", "--transcript", "run.jsonl"
    )
    write_examples("testing.md", lab.folder)
    output = start_pytest("").communicate(timeout=150)[0]
    assert re.search(r"^6 passed(, \d+ warnings?)? in", output, re.MULTILINE), output


def test_the_driver_and_the_procedure(lab):
    files = write_examples("extending.md", lab.folder)
    groups = tomllib.loads(files["pyproject.toml"])["project"]["entry-points"]
    lab.install(
        files["my_lab.py"],
        {
            group: {name: target.removeprefix("my_lab:") for name, target in entries.items()}
            for group, entries in groups.items()
        },
    )
    done = lab.run()
    assert done.returncode == 0, done.stderr
    gap = done.json["results"]["bandgap"]["values"]["Eg_cataldo"]["value"]
    assert gap == pytest.approx(1.117, abs=0.005)
    assert "Soak: 5 s" in open_run(lab.folder / "run.h5").sweeps[1].notes
