"""What measured it, and with what software."""

from datetime import datetime
from importlib.metadata import version
from pathlib import PureWindowsPath

from thermiv.daemon.presentation.numbers import count, format_duration
from thermiv.daemon.report.subject import Subject
from thermiv.daemon.report.tables import MOST_ROWS, Table
from thermiv.runfile import Run
from thermiv.runfile.run import timestamp


def facts(subject: Subject) -> list[tuple[str, str]]:
    found = _of_run(subject.run, subject.simulated) if subject.run else []
    fits = [fit for curve in subject.curves.values() for fit in curve.results.items()]
    methods: dict[str, dict[str, None]] = {}
    for method, fit in [*fits, *subject.results.items()]:
        options = ", ".join(f"{name} = {value}" for name, value in fit.options.items())
        methods.setdefault(fit.version, {})[f"{method} ({options})" if options else method] = None
    listed = (
        ", ".join(list(names)[:MOST_ROWS]) + (f", of {package}" if package else "")
        for package, names in methods.items()
    )
    found.append(("Methods", "; ".join(listed)))
    found.append(("Report", f"{date(timestamp())}, by thermiv {version('thermiv')}"))
    return [(name, text) for name, text in found if text]


def sources(subject: Subject) -> Table:
    curves = list(subject.curves.items())
    rows = [[str(k), curve.label, f"{len(curve):,}"] for k, curve in curves[:MOST_ROWS]]
    caption = (
        "The curves were read from files, and this report cannot vouch for what measured them."
    )
    if subject.simulated:
        caption = "The curves were read from files, among them a run on a simulated bench."
    if len(rows) < len(curves):
        caption += f" These are the first {len(rows)} of {len(curves):,}."
    return Table(caption, ["Curve", "From", "Points"], rows, ["From"])


def events(run: Run) -> Table:
    half = 10
    shown = run.events if len(run.events) <= 2 * half else run.events[:half] + run.events[-half:]
    rows = [[format_duration(event.time_s), event.level, event.text[:500]] for event in shown]
    caption = "The run's log of events."
    if len(shown) < len(run.events):
        caption = f"The first and last {half} of {count(len(run.events), 'event')}."
    return Table(caption, ["After", "Level", "Event"], rows, ["Event"])


def date(stamp: str) -> str:
    try:
        return f"{datetime.fromisoformat(stamp):%Y-%m-%d %H:%M %Z}".strip()
    except ValueError:
        return stamp


def _of_run(run: Run, simulated: bool) -> list[tuple[str, str]]:
    setup = run.setup
    # Names alone, from either kind of path: a report is sent on, and folders are nobody's business.
    rig = PureWindowsPath(setup.rig_path).name
    mark = " (simulated)" if simulated else ""
    return [
        ("Device", setup.device),
        ("Campaign", setup.name),
        ("Rig", f"{rig}: a simulated bench".removeprefix(": ") if simulated else rig),
        *(
            (role.replace(".", " ").capitalize(), name + mark)
            for role, name in setup.instruments.items()
        ),
        ("Started", date(setup.started)),
        ("Last written", date(run.outcome.updated)),
        ("Run file", run.path.name),
        ("Software", ", ".join(f"{name} {number}" for name, number in setup.software.items())),
        ("Fitted again", ", ".join(date(earlier.date) for earlier in run.superseded[-5:])),
    ]
