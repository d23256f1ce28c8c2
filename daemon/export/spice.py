"""The text of a SPICE card, from the values of the `spice` plugin."""

import re
import sys
import textwrap
import unicodedata
from contextlib import redirect_stdout
from typing import TYPE_CHECKING

from thermiv import extraction
from thermiv.errors import InputError
from thermiv.result import Result

if TYPE_CHECKING:
    from thermiv.runfile import Run

TITLE = "* Diode model, fitted by thermiv"
_PARAMETERS = ("IS", "N", "RS", "EG", "XTI", "TNOM")
_IN_ASCII = str.maketrans({"µ": "u", "Ω": "ohm", "°": "deg", "±": "+-", "−": "-", "ß": "ss"})


def run_card(run: "Run", name: str | None = None) -> str:
    """The card of a run, named after its device."""
    return spice_card(run_result(run), name or run.setup.device, source=run.path.name)


def run_result(run: "Run") -> Result:
    """`spice` on the run's sweeps as they now are, with the options that it was last given."""
    options = run.results["spice"].options if "spice" in run.results else {}
    with redirect_stdout(sys.stderr):
        return extraction.extract("spice", run.curves, **options)


def spice_card(result: Result, name: str = "", *, source: str = "") -> str:
    """A top-level `.model`, and beside it a sub-circuit if there is a shunt or a photocurrent.

    The text is ASCII. `name` becomes a SPICE name, and `source` stays inside a comment.
    """
    if result.status == "failed":
        raise InputError(f"There is no SPICE card. {' '.join(result.messages)}")
    model = _model_name(name)
    lines = [TITLE, *_comment(f"Device: {name or model}")]
    lines += _comment(f"Data: {source}") if source else []
    lines += _comment(f"Status: {result.status}")
    for message in result.messages:
        lines += _comment(message)
    lines.append(_model(model, result))
    if "RSH" in result or "IPH" in result:
        lines += _subcircuit(model, result)
    return "\n".join(lines) + "\n"


def _model(name: str, result: Result, **changes: float) -> str:
    values = {key: result[key].value for key in _PARAMETERS} | changes
    return f".model {name} D({' '.join(f'{key}={value:.7g}' for key, value in values.items())})"


def _subcircuit(model: str, result: Result) -> list[str]:
    if "IPH" in result:
        # A cell's shunt and photocurrent lie behind its series resistance.
        what, node = "the lit cell", "junction"
        parts = [
            _model(f"{model}_junction", result, RS=0),
            f"R1 anode junction {max(result['RS'].value, 1e-6):.7g}",
            f"D1 junction cathode {model}_junction",
            f"I1 cathode junction {result['IPH'].value:.7g}",
        ]
    else:
        what, node, parts = "the diode with its shunt", "anode", [f"D1 anode cathode {model}"]
    if "RSH" in result:
        parts.append(f"R2 {node} cathode {result['RSH'].value:.7g}")
    name = f"{model}_full"
    return [
        *_comment(f"For {what}, use: X1 anode cathode {name}"),
        f".subckt {name} anode cathode",
        *parts,
        f".ends {name}",
    ]


def _model_name(name: str) -> str:
    """Letters, digits and underscores. SPICE would read 1N4148 as a number, so it gets a D."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", _ascii(name)).strip("_")[:40]
    # Words that a diode's line or an expression gives a meaning of their own.
    reserved = word.lower() in ("d", "m", "off", "area", "ic", "temp", "temper", "time", "gnd")
    return word if word[:1].isalpha() and not reserved else f"D{word or 'UT'}"


def _comment(text: str) -> list[str]:
    """The space after the star matters: ngspice runs a line that starts with *#."""
    # A final backslash would join the next line to the comment.
    words = re.sub(r"[^ -~]", " ", _ascii(text)).replace("\\", "/")
    return [f"* {line}" for line in textwrap.wrap(words, 96)]


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(_IN_ASCII))
    return "".join(c if c.isascii() else "?" for c in letters if not unicodedata.combining(c))
