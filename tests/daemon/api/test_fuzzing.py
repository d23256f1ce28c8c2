"""schemathesis, on a daemon that has a rig, a job, a run and a schedule for it to find."""

import os
import subprocess
import sys
from datetime import UTC, datetime

import pytest

EXAMPLES = os.environ.get("THERMIV_FUZZ_EXAMPLES", "3")


@pytest.mark.timeout(900)
def test_no_request_gets_a_server_error(lab, daemon, write_run):
    write_run(daemon.home.runs / "one.h5", "D1", 1)
    client = daemon.start().client
    client.submit("band-gap", "bench", not_before=datetime(2900, 1, 1, tzinfo=UTC))
    client.put_schedule("once", campaign="band-gap", rig="bench", at="2900-01-01T00:00:00")
    # Its file is gone, so no job that the fuzzer releases can run.
    (daemon.home.rigs / "bench.toml").rename(daemon.home.rigs / "other.toml")
    daemon.wait_for(client.runs)
    done = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{daemon.url}/openapi.json"),
            *("--header", f"Authorization: Bearer {daemon.token}"),
            *("--checks", "not_a_server_error,response_schema_conformance"),
            *("--phases", "fuzzing" if int(EXAMPLES) < 20 else "coverage,fuzzing"),
            *("--max-examples", EXAMPLES, "--seed", "1", "--request-timeout", "120"),
            *("--suppress-health-check", "all", "--generation-database", "none"),
        ],
        cwd=lab.folder,
        env=lab.environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "generated" in done.stdout
    assert daemon.stop().returncode == 0
