"""The page, used as a person would use it. Any error on the browser's console fails a test."""

import csv
import html
import math
import random
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from thermiv import Curve, Result, Value, model, open_run
from thermiv.daemon.presentation.numbers import format_value
from thermiv.runfile.checks import Check
from thermiv.runfile.layout import Piece, to_bytes
from thermiv.runfile.run import Outcome, Setup, log_of

ODD = """=<img src=x onerror="x()"> &amp; 'α'  二极管 %{y} #?"""
ODD_UNIT = "<b>&amp;%{x}</b>"
SWEEP = {"start_V": 0.0, "stop_V": 0.7, "points": 11, "compliance_A": 0.004}
LATER = "2999-01-01T00:00:00Z"
LOG_CURVES = "[aria-label='Chart: I-V, logarithmic'] .trace"


def stored_run(day, n, verdict, sweeps):
    started, voltage = f"2026-03-{day:02d}T12:00:00+00:00", np.linspace(0, 0.7, 21)
    curves = {}
    for number in range(1, sweeps + 1):
        kelvin = 300.0 + 10 * (number % 2)
        current = model.current(voltage, Is=1e-9, n=n, Rs=3, temperature=kelvin)
        results = {"diode": Result({"n": Value(n, 0.01, ODD_UNIT)})}
        curves[number] = Curve(voltage, current, kelvin, results=results)
    check = Check(1, "diode.n", verdict, f"n is {n}.", 1, value=n, unit=ODD_UNIT, min=1.5, max=2)
    piece = Piece(
        setup=Setup(f"day {day}", ODD, started, sweeps),
        outcome=Outcome("complete", None, verdict, 60.0, started),
        sweeps=curves,
        log=log_of((t, 300.0, math.nan, 0.5) for t in range(60)),
        checks=[check],
    )
    return to_bytes(piece)


@pytest.fixture(scope="module")
def served(browser, module_daemon):
    lab = module_daemon.lab
    lab.write("rigs/bench.toml", {"bench": {"speed": 6, "log": "../truth.jsonl"}})
    lab.write("campaigns/short.toml", {"sweep": SWEEP})
    (lab.folder / "runs").mkdir()
    (lab.folder / "runs" / "a.h5").write_bytes(stored_run(1, 1.8, "pass", 2))
    (lab.folder / "runs" / "b.h5").write_bytes(stored_run(9, 2.1, "fail", 50))
    module_daemon.start()
    printed = (line for line in module_daemon.process.stdout if line.startswith("Sign in"))
    module_daemon.link = next(printed).split()[-1]
    return module_daemon


@pytest.fixture
def page(tab, served):
    tab.complaints.clear()
    tab.goto(served.link)
    expect(tab.get_by_role("heading", name="bench")).to_be_visible()
    yield tab
    assert not tab.complaints


def press(page, name, role="button"):
    """By keyboard."""
    target = page.get_by_role(role, name=name, exact=True).first
    expect(target).to_be_enabled()
    target.press("Enter")


def has_exactly(page, selector, text):
    page.locator(selector).first.wait_for()
    return text in page.locator(f"{selector} bdi").all_inner_texts()


def downloaded(page, label):
    with page.expect_download() as started:
        press(page, f"Download {label}")
    return started.value


def fill(page, fields):
    for label, text in fields.items():
        page.get_by_label(label, exact=True).fill(text)


def test_a_campaign_is_submitted_watched_paused_resumed_and_reported(page, served):
    assert served.token not in page.url
    press(page, "New job", "link")
    expect(page.locator(".outcome")).to_contain_text("for 1 sweep")
    page.get_by_label("Steps").select_option("A list")
    fill(page, {"Device": ODD, "Temperatures (°C)": "25, 35,5"})
    expect(page.locator("[id$='points_C-error']")).to_contain_text("Item 2 is '35,5'")
    fill(page, {"Temperatures (°C)": "25, 35, 45, 55, 65", "To (V)": "40"})
    expect(page.get_by_label("To (V)")).to_have_accessible_description(re.compile("rig's limit"))
    expect(page.get_by_role("button", name="Queue it")).to_be_disabled()
    fill(page, {"To (V)": "0.7", "Points": "41"})
    expect(page.locator(".outcome")).to_contain_text(re.compile(r"About \d min .* for 5 sweeps"))
    assert has_exactly(page, ".outcome", ODD)
    press(page, "Queue it")

    page.locator(LOG_CURVES).first.wait_for()
    press(page, "Pause job 1")
    expect(page.locator("main .heading").first).to_contain_text("Paused")
    assert served.client.job(1)["state"] == "paused"
    assert page.locator(LOG_CURVES).count() < 5
    assert has_exactly(page, "main", ODD)
    expect(page.get_by_role("button", name="Resume job 1")).to_be_focused()
    press(page, "Resume job 1")
    expect(page.locator(LOG_CURVES)).to_have_count(5)
    expect(page.locator("main")).to_contain_text("Last run")
    expect(page.locator(".readouts")).to_contain_text(re.compile(r"1\.1[12]\d* ± 0\.0\d+ eV"))
    assert page.locator("[aria-label^='Chart: Band gap'] .errorbar").count() > 1

    press(page, "Open the run", "link")
    report = downloaded(page, "Report")
    assert report.suggested_filename.endswith(".html")
    assert ODD in html.unescape(report.path().read_text(encoding="utf-8"))
    assert open_run(downloaded(page, "HDF5").path()).setup.device == ODD
    assert ".model" in downloaded(page, "SPICE card").path().read_text(encoding="utf-8").lower()
    for label in ("CSV of readings", "CSV of results"):
        lines = downloaded(page, label).path().read_text(encoding="utf-8-sig").splitlines()
        cells = [cell for row in csv.reader(lines) for cell in row]
        assert f"'{ODD}" in cells
        assert not [cell for cell in cells if cell.startswith("=")]


def test_toml_and_the_form_follow_each_other(page, served):
    press(page, "New job", "link")
    press(page, "TOML")
    text = page.get_by_label("Campaign as TOML")
    text.fill("device = mine")
    expect(page.locator("#field-toml-error")).to_contain_text("line 1")
    expect(page.get_by_role("button", name="Form")).to_be_disabled()
    sweep = "[sweep]\npoints_V = [0.1, 0.5]\ncompliance_A = 0.001\n"
    text.fill(f'name = "kept"\n{sweep}[[limit]]\nvalue = "diode.n"\nmax = 2\n')
    press(page, "Form")
    expect(page.get_by_label("Compliance (A)")).to_have_value("0.001")
    fill(page, {"Device": "D2"})
    press(page, "TOML")
    expect(text).to_have_value(re.compile('device = "D2"'))
    press(page, "Store campaign…")
    expect(page.get_by_label("Start from")).to_have_value("kept")
    assert served.client.request("GET", "/campaigns/kept")["tables"] == {
        "name": "kept",
        "device": "D2",
        "sweep": {"source": "voltage", "points_V": [0.1, 0.5], "compliance_A": 0.001},
        "limit": [{"value": "diode.n", "max": 2}],
    }


def test_the_queue_is_reordered_and_outputs_off_ends_a_run(page, served):
    campaign = {"device": ODD, "sweep": SWEEP, "temperature": {"points_C": [40], "hold_s": 1500}}
    first, second = (served.client.submit(campaign, "bench", not_before=LATER)["id"] for _ in "12")
    press(page, "Queue", "link")
    press(page, f"Move job {second} up")
    expect(page.locator("td").first).to_contain_text(f"{second}.")
    expect(page.get_by_role("button", name=f"Move job {second} up")).to_be_focused()
    assert has_exactly(page, "table", ODD)
    press(page, f"Cancel job {first}")
    served.await_job({"id": first}, lambda job: job["state"] == "cancelled")

    served.client.request("PATCH", f"/jobs/{second}", {"not_before": None})
    served.lab.wait_for(served.lab.is_on, 120)
    press(page, "Outputs off")
    expect(page.locator("#notices")).to_contain_text("Outputs are off: bench")
    assert not served.lab.is_on()
    press(page, "Let it take jobs")
    expect(page.locator("main h2").first).to_contain_text("Idle")
    assert served.client.job(second)["state"] == "aborted"


def test_a_schedule_is_made_edited_and_deleted(page, served):
    press(page, "Queue", "link")
    press(page, "New schedule", "link")
    page.get_by_label("Stored campaign").select_option("short")
    fill(page, {"Name": "new year", "Cron": "0 25 1 1 *"})
    press(page, "Save")
    expect(page.locator("#field-cron-error")).to_contain_text("0 to 23")
    page.complaints[:] = [text for text in page.complaints if "status of 422" not in text]
    fill(page, {"Cron": "0 3 1 1 *"})
    press(page, "Save")
    press(page, "Edit", "link")
    text = page.get_by_label("Schedule as TOML")
    expect(text).to_have_value(re.compile(r'cron = "0 3 1 1 \*"'))
    text.fill(f"{text.input_value()}enabled = false\n")
    press(page, "Save")
    expect(page.get_by_role("row", name="new year")).to_contain_text("switched off")
    press(page, "Delete the schedule new year")
    expect(page.get_by_role("row", name="new year")).to_have_count(0)
    assert not served.client.schedules()


def test_past_runs_are_found_overlaid_and_followed_over_time_on_a_phone(page):
    def fits():
        return page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.set_viewport_size({"width": 360, "height": 700})
    press(page, "Runs", "link")
    rows = page.locator("tbody tr")
    fill(page, {"Device or campaign": "二极管", "From": "2026-03-01", "To": "2026-03-09"})
    expect(rows).to_have_text([re.compile("day 9"), re.compile("day 1")])
    page.get_by_label("Verdict").select_option("Fail")
    expect(rows).to_have_text([re.compile("day 9")])
    page.get_by_label("Verdict").select_option("Any")
    for index in (1, 0):
        rows.nth(index).get_by_role("checkbox").check()
    assert has_exactly(page, "table", ODD)
    page.get_by_role("button", name="Overlay runs").click()

    # All of the short run; of the long one each third sweep, and the last.
    expect(page.locator(LOG_CURVES)).to_have_count(2 + 18)
    expect(page.locator(".caption").first).to_contain_text("18 of 50 sweeps drawn")
    against = page.get_by_label("Chart: Against temperature")
    expect(against.locator(".ytitle")).to_have_text(f"diode.n ({ODD_UNIT})")
    assert fits()

    page.locator("main a", has_text="二极管").first.click()
    history = page.get_by_label("Chart: Over time")
    expect(history.locator(".shape-label-text")).to_have_text(["min", "max"])
    assert has_exactly(page, "h1", ODD)
    expect(page.get_by_role("row", name="Latest").last).to_contain_text("Fail")
    assert fits()
    page.mouse.wheel(0, 2000)
    expect(page.get_by_role("button", name="Outputs off")).to_be_in_viewport(ratio=1)
    page.set_viewport_size({"width": 1280, "height": 800})


def test_numbers_are_rounded_as_on_the_command_line(page):
    draw = random.Random(7)
    items = []
    for _ in range(500):
        value = draw.choice([-1, 1]) * 10 ** draw.uniform(-30, 14)
        sigma = abs(value) * 10 ** draw.uniform(-7, 2)
        items.append({"value": value, "sigma": sigma, "unit": draw.choice(["A", "ohm", "eV", ""])})
    script = "async (items) => items.map((await import('./page/core/format.js')).quantity)"
    assert page.evaluate(script, items) == [format_value(Value(**item)) for item in items]


def test_a_wrong_token_is_refused_and_the_read_only_one_gets_no_controls(page, served):
    job = served.client.submit("short", "bench", not_before=LATER)["id"]
    page.goto(f"{served.url}/#token=wrong")
    expect(page.locator("main")).to_contain_text("does not accept that token")
    page.complaints[:] = [text for text in page.complaints if "status of 401" not in text]
    fill(page, {"Token": served.home.read_token_file.read_text().strip()})
    press(page, "Sign in")
    for view, sign in [("queue", f"{job}. short"), ("submit", "Simulated"), ("rigs", "Simulated")]:
        page.goto(f"{served.url}/#{view}")
        expect(page.locator("main")).to_contain_text(sign)
        # An earlier test's notices may still be on show in this tab.
        controls = page.locator("button:not(#notices button):visible, .button")
        assert controls.all_inner_texts() == ["Sign out"]
    served.client.cancel(job)


def test_it_says_when_the_daemon_is_away_and_catches_up(page, served):
    press(page, "Queue", "link")
    expect(page.locator("main")).to_contain_text("Schedules")
    served.stop()
    expect(page.locator("#connection")).to_contain_text("The daemon cannot be reached")
    press(page, "Outputs off")
    expect(page.locator("#notices")).to_contain_text("Outputs may still be on")
    served.lab.write("schedules/meanwhile.toml", {"campaign": "short", "rig": "bench", "at": LATER})
    served.start("--port", served.url.rpartition(":")[2])
    expect(page.locator("main")).to_contain_text("meanwhile")
    expect(page.locator("#connection")).to_be_hidden()
    page.complaints[:] = [text for text in page.complaints if "net::ERR_CONNECTION" not in text]
