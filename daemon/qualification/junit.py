"""A run's checks as JUnit XML, which CI servers and test-data systems read."""

import math
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from thermiv.constants import celsius
from thermiv.runfile import Run
from thermiv.runfile.checks import Check

# XML 1.0 has no way to write these, escaped or not.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_junit(run: Run) -> bytes:
    """A test case for the run itself, then one for each check.

    A run that ended early is an error, and a failed check a failure. A marginal one passes, and
    says so in its `verdict` property and its output.
    """
    setup = run.setup
    group = ".".join(filter(None, (setup.name, setup.device)))
    checks = [check for check in run.checks if check.limit]
    wanting = [check.message for check in run.checks if not check.limit]
    if run.state != "complete":
        wanting = [run.reason or f"The run is {run.state}."]
    totals = {
        "tests": 1 + len(checks),
        "failures": sum(check.verdict == "fail" for check in checks),
        "errors": len(wanting),
        "time": f"{run.duration_s:.3f}",
    }
    root = Element("testsuites")
    root.attrib.update({key: str(value) for key, value in totals.items()})
    suite = _add(root, "testsuite", name=group, timestamp=setup.started[:19], skipped=0, **totals)
    about = {"device": setup.device, "verdict": run.verdict, "state": run.state, "run": run.path}
    _add_properties(suite, {**about, "baseline": run.baseline})
    whole = _add(suite, "testcase", classname=group, name="run completes", time=totals["time"])
    for reason in wanting:
        _add(whole, "error", reason, type=run.state, message=reason)
    for check in checks:
        case = _add(suite, "testcase", classname=group, name=_title(check), time=0)
        numbers = {k: v for k, v in check.to_json().items() if k not in ("name", "message")}
        _add_properties(case, numbers)
        if check.verdict == "fail":
            _add(case, "failure", check.message, type="limit", message=check.message)
        _add(case, "system-out", f"{check.verdict}: {check.message}")
    ElementTree.indent(root)
    data: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return data + b"\n"


def _title(check: Check) -> str:
    """Unique, and the same from run to run, since CI servers follow a test by its name."""
    where = ""
    if not math.isnan(check.temperature_K):
        where = f" at {round(celsius(check.temperature_K))} °C"
    sweep = f", sweep {check.sweep}" if check.sweep else ""
    return f"{check.name}{where} (limit {check.limit}{sweep})"


def _add_properties(parent: Element, properties: dict[str, object]) -> None:
    listed = _add(parent, "properties")
    for name, value in properties.items():
        if value not in (None, ""):
            _add(listed, "property", name=name, value=value)


def _add(parent: Element, tag: str, text: str = "", /, **attributes: object) -> Element:
    written = {key: _UNWRITABLE.sub("\ufffd", str(value)) for key, value in attributes.items()}
    element = ElementTree.SubElement(parent, tag, written)
    element.text = _UNWRITABLE.sub("\ufffd", text) or None
    return element
