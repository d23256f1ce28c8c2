import subprocess
import sys

import pytest


@pytest.fixture
def start_pytest(lab):
    """Start a user's pytest in the lab's folder, on the given source, to be sent signals."""
    started = []

    def start(source, *arguments):
        (lab.folder / "test_mine.py").write_text(source, encoding="utf-8")
        command = [sys.executable, "-m", "pytest", "-q", *arguments]
        unused = "-p no:hypothesispytest -p no:xdist -p no:schemathesis -p no:anyio"
        environment = {**lab.environment, "PYTEST_ADDOPTS": unused}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        started.append(subprocess.Popen(command, cwd=lab.folder, env=environment, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
