"""One real daemon, over HTTP. Its jobs are all for a later year, so that none runs."""

import io
import json
import sys
from datetime import UTC, datetime

import h5py
import httpx
import pytest
from typer.testing import CliRunner

from thermiv import InputError
from thermiv.daemon import ApiError, Client
from thermiv.daemon.cli import app
from thermiv.runfile.journal import Journal
from thermiv.runfile.layout import Piece
from thermiv.runfile.run import Setup

LATER = datetime(2900, 1, 1, tzinfo=UTC)
SWEEP = {"start_V": 0.0, "stop_V": 0.8, "points": 21, "compliance_A": 0.004}
ODD = '=1+1 <b>"Диод"/\u2028'


@pytest.fixture(scope="module")
def daemon(module_lab, module_daemon, write_run):
    runs = module_daemon.home.runs
    write_run(runs / "one.h5", "D1", 1, "pass", sweeps=7)
    write_run(runs / "2026" / "two.h5", "D1", 2, "fail")
    write_run(runs / "three.h5", ODD, 3)
    (runs / "junk.h5").write_text("no run")
    if sys.platform != "win32":
        write_run(module_lab.folder / "outside.h5", "secret", 4)
        (runs / "link.h5").symlink_to(module_lab.folder / "outside.h5")
    module_lab.write("daemon.toml", {"server": {"allowed_hosts": ["lab3.test", "192.0.2.3"]}})
    client = module_daemon.start().client
    module_daemon.wait_for(lambda: len(client.runs()) == 3)
    return module_daemon


@pytest.fixture
def client(daemon):
    yield daemon.client
    for job in daemon.client.jobs(open=True):
        daemon.client.cancel(job["id"])


def refusal(call, *arguments, **options):
    with pytest.raises(ApiError) as caught:
        call(*arguments, **options)
    return caught.value.status, caught.value.key


def test_every_route_needs_a_token_and_only_one_may_change_anything(daemon):
    reader = daemon.home.read_token_file.read_text().strip()
    paths = daemon.http("GET", "/openapi.json", token="none").json()["paths"]
    routes = [(m.upper(), p) for p, methods in paths.items() for m in methods if "/api/" in p]
    assert len(routes) > 30
    for method, path in routes:
        assert daemon.http(method, path, token=daemon.token[:-1]).status_code == 401
        is_forbidden = daemon.http(method, path, token=reader).status_code == 403
        assert is_forbidden == (method != "GET")
    assert daemon.http("GET", "/api/v1/access", token=reader).json()["read_only"]
    assert not daemon.http("GET", "/api/v1/access").json()["read_only"]
    assert daemon.http("GET", "/healthz", token="none").json()["status"] == "ok"
    assert "thermiv_healthy 1.0" in daemon.http("GET", "/metrics", token="none").text
    if sys.platform != "win32":
        for file in (daemon.home.token_file, daemon.home.read_token_file):
            assert file.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "LAB3.test", "Origin": "https://lab3.test"}, 200),
        ({"Host": "192.0.2.3:443"}, 200),
        ({"Host": "other.test"}, 400),
        ({"Host": "localhost.other.test"}, 400),
        ({"Host": "other.test@localhost"}, 400),
        ({"Host": "192.0.2.1"}, 400),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_are_checked(daemon, headers, status):
    for path in ("/api/v1/jobs", "/metrics"):
        assert daemon.http("GET", path, headers=headers).status_code == status


def test_a_named_home_brings_its_own_token(daemon, monkeypatch):
    monkeypatch.setenv("THERMIV_TOKEN", "that-of-another-daemon")
    with Client(home=daemon.home.folder) as client:
        assert not client.request("GET", "/access")["read_only"]
    with Client(daemon.url) as client:
        assert refusal(client.jobs) == (401, None)


def test_too_much_is_refused(daemon, client):
    for content in (b" " * 1_000_001, iter([b" " * 600_000] * 2)):
        assert daemon.http("POST", "/api/v1/jobs", content=content).status_code == 413
    assert refusal(client.jobs, limit=1001) == (422, "limit")


@pytest.mark.parametrize("name", ["../daemon", "..\\daemon", "/daemon", "a\0"])
def test_no_name_reaches_outside_its_folder(daemon, client, name):
    assert refusal(client.submit, name, "bench") == (404, "campaign")
    assert refusal(client.submit, "band-gap", name) == (404, "rig")
    assert refusal(client.put_schedule, name, campaign="band-gap", rig="bench", every_s=9)[0] < 500
    assert not list(daemon.home.schedules.iterdir())


def test_a_campaign_is_checked_without_being_queued(client):
    good = client.validate({"sweep": SWEEP, "temperature": {"points_C": [30, 40]}}, "bench")
    assert good["plan"]["planned_sweeps"] == 2
    assert 10 < good["plan"]["duration_s"] < 1000
    for change, key in [
        ({"sweep": {**SWEEP, "stop_V": 11.0}}, "sweep.stop_V"),
        ({"sweep": {**SWEEP, "pionts": 3}}, "sweep.pionts"),
        ({"extract": {"options": {"diode": {"typo": 1}}}}, "extract.options.diode"),
        ({"procedure": {"name": "theirs"}}, "procedure.name"),
    ]:
        assert client.validate({"sweep": SWEEP, **change}, "bench")["key"] == key
        assert refusal(client.submit, {"sweep": SWEEP, **change}, "bench") == (422, key)
    assert not client.jobs(open=True)


def test_a_job_keeps_its_campaign_as_submitted(client):
    stored = client.request("PUT", "/campaigns/mine", {"tables": {"sweep": SWEEP, "device": ODD}})
    job = client.submit("mine", "bench", not_before=LATER)
    client.request("DELETE", "/campaigns/mine")
    assert (job["name"], job["device"], job["run"]) == ("mine", ODD, None)
    assert client.request("GET", f"/jobs/{job['id']}/campaign") == stored["toml"]
    foreign = {"tables": {"procedure": {"name": "theirs"}}}
    assert refusal(client.request, "PUT", "/campaigns/mine", foreign) == (422, "procedure.name")


def test_the_queue_is_ordered_and_steered(client):
    a, b, c, d = (
        client.submit({"sweep": SWEEP}, "bench", priority=priority, not_before=LATER)["id"]
        for priority in (0, 0, 5, -1)
    )

    def order():
        queued = sorted(client.jobs(state="queued"), key=lambda job: job["position"])
        return [job["id"] for job in queued]

    assert order() == [c, a, b, d]
    for job, position, expected in [
        (d, 1, [d, c, a, b]),
        (c, 3, [d, a, c, b]),
        (a, 9, [d, c, b, a]),
    ]:
        client.request("PATCH", f"/jobs/{job}", {"position": position})
        assert order() == expected
    assert client.job(d)["estimated_start"] == "2900-01-01T00:00:00Z"
    assert client.job(c)["estimated_start"] == client.job(d)["estimated_end"]
    states = [client.pause(d)["state"], client.cancel(c)["state"], client.abort(b)["state"]]
    assert (states, order()) == (["paused", "cancelled", "aborted"], [a])
    client.resume(d)
    assert order() == [d, a]
    assert refusal(client.pause, c) == (409, None)
    assert refusal(client.job, 999) == (404, None)


def command(*arguments):
    """In this process, which saves starting one."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_commands(daemon, client):
    lab, home = daemon.lab, ("--home", daemon.home.folder)
    lab.campaign()
    later = ("--not-before", "2900-01-01T00:00")
    job = lab.thermiv("submit", "campaign.toml", "--rig", "bench", *later, *home, "--json").json
    assert (job["state"], job["run"]) == ("queued", None)
    assert "cancelled" in command("job", "cancel", job["id"], *home).stdout
    listed = json.loads(
        command("jobs", "--url", daemon.url, "--token", daemon.token, "--json").stdout
    )
    assert (listed[-1]["id"], listed[-1]["state"]) == (job["id"], "cancelled")
    second = lab.thermiv("serve", *home, "--port", 0)
    assert (second.returncode, "already running" in second.stderr) == (2, True)


@pytest.mark.parametrize(
    ("state", "verdict", "status"),
    [("complete", "marginal", 0), ("complete", "fail", 1), ("failed", "fail", 3)],
)
def test_waiting_exits_as_a_run_does(daemon, client, monkeypatch, state, verdict, status):
    ended = {"state": state, "verdict": verdict}
    monkeypatch.setattr(Client, "wait", lambda self, job, on_look: self.job(job) | ended)
    where = ("--rig", "bench", "--home", daemon.home.folder, "--not-before", "2900-01-01T00:00")
    done = command("submit", "band-gap", *where, "--wait", "--json")
    assert (done.exit_code, json.loads(done.stdout)["state"]) == (status, state)


def test_a_stream_catches_up_and_goes_on(client):
    seen = client.request("GET", "/events")["last_id"]
    job = client.submit({"sweep": SWEEP, "device": ODD}, "bench", not_before=LATER)
    jobs = (event["data"] for event in client.events(seen) if event["kind"] == "job")
    assert next(jobs) == job
    client.cancel(job["id"])
    assert next(jobs)["state"] == "cancelled"
    assert next(client.events(1))["kind"] == "gap"


def test_streams_are_limited_and_a_closed_one_frees_its_place(daemon):
    headers = {"Authorization": f"Bearer {daemon.token}", "Accept": "text/event-stream"}
    many = httpx.Limits(max_connections=None)
    with httpx.Client(headers=headers, limits=many, trust_env=False, timeout=60) as http:

        def open_stream():
            return http.send(http.build_request("GET", f"{daemon.url}/api/v1/events"), stream=True)

        streams = [open_stream() for _ in range(101)]
        assert streams[-1].status_code == 429
        for stream in streams:
            stream.close()
        daemon.wait_for(lambda: open_stream().status_code == 200)
        assert [open_stream().status_code for _ in range(50)] == [200] * 50


def test_schedules_come_from_files_and_requests(daemon, client):
    keys = {"campaign": "band-gap", "rig": "bench", "timezone": "Europe/Berlin"}
    put = client.put_schedule("once", **keys, at="2900-07-01T22:00:00")
    assert put["next_fire"] == "2900-07-01T22:00:00+02:00"
    assert refusal(client.put_schedule, "never", **keys, cron="0 0 30 2 *") == (422, "cron")
    daemon.lab.write("schedules/broken.toml", keys)
    assert ["cron" in (found["error"] or "") for found in client.schedules()] == [True, False]
    for name in ("once", "broken"):
        client.delete_schedule(name)
    assert client.schedules() == []


def test_runs_put_there_by_hand_are_found(client):
    def days(**filters):
        return [int(run["started"][8:10]) for run in client.runs(**filters)]

    assert days() == [3, 2, 1]
    assert days(device="D1") == [2, 1]
    assert days(search="диод") == [3]
    assert days(verdict="pass") == [1]
    assert days(since="2026-03-02T00:00:00Z", until="2026-03-03T00:00:00Z") == [2]
    assert days(limit=1, offset=1) == [2]
    assert [run["verdict"] for run in client.history("D1")["runs"]] == ["pass", "fail"]
    second = client.runs(verdict="fail")[0]["id"]
    client.request("PUT", "/devices/baseline", {"run": second})
    assert [device["baseline"] for device in client.request("GET", "/devices")] == [None, second]


def test_a_run_is_paged_thinned_and_downloaded(client):
    run = client.runs(verdict="pass")[0]["id"]
    assert len(client.run(run)["curves"]) == 7
    page = client.request("GET", f"/runs/{run}/curves", after=1, every=2, limit=2, max_points=10)
    assert ([c["number"] for c in page["curves"]], page["total"], page["more"]) == ([3, 5], 7, True)
    voltage = page["curves"][0]["voltage_V"]
    assert (voltage[0], voltage[-1], len(voltage) <= 10) == (0, 0.7, True)
    log = client.request("GET", f"/runs/{run}/temperatures", max_points=20)
    assert (max(log["temperature_K"]), log["time_s"][-1], log["setpoint_K"][0]) == (350, 1999, None)
    assert len(log["time_s"]) <= 20
    assert client.download(run, "csv").count(b"\n") == 1 + 7 * 101
    assert b".model D1" in client.download(run, "spice")


def test_a_live_run_is_followed_and_downloaded_whole(daemon, client, make_curve):
    path = daemon.home.runs / "live.h5"
    journal = Journal.create(path, Setup("live", "L", "2026-04-01T00:00:00+00:00", 40))
    run = daemon.wait_for(lambda: client.runs(device="L"))[0]["id"]
    for number in (1, 2):
        journal.add(Piece(sweeps={number: make_curve(number)}))
        assert (client.run(run)["state"], client.run(run)["sweeps"]) == ("running", number)
    with h5py.File(io.BytesIO(client.download(run))) as file:
        assert list(file["entry/sweeps"]) == ["0001", "0002"]
    journal.add(Piece(sweeps={number: make_curve(0) for number in range(3, 41)}))
    assert client.run(run)["sweeps"] == 40
    journal.close()
    assert (client.run(run)["state"], client.run(run)["sweeps"]) == ("interrupted", 40)
    path.unlink()
    daemon.wait_for(lambda: not client.runs(device="L"))
    assert refusal(client.run, run) == (404, None)


@pytest.mark.parametrize(
    "body",
    [
        '{"toml": "\\ud800"}',
        '{"\\ud800": 1}',
        '{"tables": {"\\ud800": NaN}}',
        '{"tables": {"a": null}}',
        '{"tables": {"a": ' + "[" * 400 + "]" * 400 + "}}",
        '{"toml": "a = ' + "[" * 300 + "]" * 300 + '"}',
        '{"toml": "a = ' + "9" * 5000 + '"}',
        '{"toml": "a = nan\\nb = 0001-01-01T00:00:00+23:00"}',
        "{\"toml\": \"campaign = 'a'\\nrig = 'a'\\nat = 0001-01-01T00:00:00+23:00\"}",
        '{"toml": "", "not_before": "9999-12-31T23:59:59-23:00"}',
        '{"a": ' + "[" * 100_000 + "}",
    ],
    ids=lambda body: body[:24],
)
def test_odd_bodies_get_a_sentence(daemon, body):
    with_rig = body.replace("{", '{"rig": "bench", ', 1)
    for method, path, content in (
        ("PUT", "/schedules/odd", body),
        ("PUT", "/campaigns/odd", body),
        ("POST", "/jobs", with_rig),
        ("POST", "/validate", with_rig),
    ):
        headers = {"Content-Type": "application/json"}
        answer = daemon.http(method, f"/api/v1{path}", content=content, headers=headers)
        assert answer.status_code < 500, path
        assert answer.json()["error"]


def test_the_client_keeps_a_schedules_zone_and_refuses_a_misspelt_filter(daemon):
    client, keys = daemon.client, {"campaign": "band-gap", "rig": "bench"}
    put = client.put_schedule("t", **keys, at=datetime(2127, 3, 1, 22), timezone="Asia/Tokyo")
    client.delete_schedule("t")
    assert put["next_fire"] == "2127-03-01T22:00:00+09:00"
    with pytest.raises(InputError, match="did you mean 'verdict'"):
        client.runs(verdit="fail")
