"""Reads TOML files strictly, and says in one sentence what is wrong with them."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from thermiv.errors import InputError, suggest

_MAX_BYTES = 5_000_000
# For a value that is not valid TOML.
_REMEDIES = {
    r"[+-]?[\d.,]+\s*[pnuµμmk]?(V|A|s|K|°?C)": "write the bare number, in the key's unit",
    r".*[“”„‘’].*": 'use straight quotes (") instead of typographic ones',
    r".*[−–]\d.*": "use a plain minus sign (-)",
    r"\[.*;.*": "put commas between the items",
    r"True|TRUE|False|FALSE": "write true or false in lower case",
    r'".*\\.*': "put text with backslashes in single quotes",
}


class Section(BaseModel):
    """A table of a TOML file. Unknown keys, wrong types, NaN and infinity are refused."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    advice = suggest(key, known) if known else "this table takes no other key."
                    raise BadKey(key, f"is not a known key; {advice}")
        return table


class BadKey(InputError):
    """Blames one key. Whoever catches it adds the table and the file."""

    def __init__(self, key: str, complaint: str) -> None:
        super().__init__(f"'{key}' {complaint}")
        self.key, self.complaint = key, complaint

    def within(self, table: str) -> "BadKey":
        return BadKey(".".join(filter(None, (table, self.key))), self.complaint)


@dataclass(frozen=True)
class Document:
    """A TOML file as it was written, and where it came from."""

    text: str
    path: Path

    @classmethod
    def read(cls, path: str | Path, kind: str) -> "Document":
        from thermiv.readers.text import decode, is_unicode

        path = Path(path)
        try:
            with path.open("rb") as file:
                data = file.read(_MAX_BYTES + 1)
        except FileNotFoundError:
            raise InputError(
                f"The {kind} file {path} does not exist; check the path, "
                "or write starter files with `thermiv init`."
            ) from None
        except OSError as error:
            raise InputError(
                f"The {kind} file {path} cannot be read ({error.strerror}); name a readable file."
            ) from None
        if len(data) > _MAX_BYTES:
            raise InputError(f"{path} is over 5 MB, so it is no {kind} file; name a TOML file.")
        # An accent here and there is Western; whole words could be in any script's code page.
        for number, line in enumerate([] if is_unicode(data) else data.splitlines(), start=1):
            if re.search(rb"[\x80-\xff]{4}", line.partition(b"#")[0]):
                raise InputError(
                    f"{path}: line {number} is in an unknown code page; save the file as UTF-8."
                )
        # DOS ends a file with Ctrl-Z, and joining two files leaves a byte-order mark inside.
        text = decode(data).rstrip("\x1a").replace("\ufeff", "")
        return cls(re.sub(r"\r{0,2}\n|\r", "\n", text), path)

    def tables(self) -> dict[str, Any]:
        try:
            tables = tomllib.loads(self.text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{self.path}: {_explain_syntax(str(error), self.text)}") from None
        if slip := _decimal_comma_in_list(self.text):
            raise InputError(f"{self.path}: {slip}")
        return tables

    def blame(self, error: InputError) -> InputError:
        return InputError(f"{self.path}: {error}")


S = TypeVar("S", bound=Section)


def validate(model: type[S], table: Mapping[str, Any]) -> S:
    """Build a section, or raise `BadKey` for the first thing wrong with it."""
    try:
        return model.model_validate(dict(table))
    except ValidationError as error:
        raise _explain(error.errors()[0]) from None


def _explain(problem: ErrorDetails) -> BadKey:
    steps = [f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in problem["loc"]]
    key = "".join(steps).lstrip(".")
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        return cause.within(key)
    if isinstance(cause, ValueError):
        return BadKey(key, str(cause))
    if problem["type"] == "missing":
        return BadKey(key, "is missing; add it.")
    found = problem["input"]
    shown = repr(found) if len(repr(found)) <= 40 else f"{repr(found)[:37]}..."
    if problem["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", problem["msg"])
        if choices:
            return BadKey(key, f"cannot be {shown}; {suggest(str(found), choices)}")
    if problem["type"] in ("model_type", "dict_type"):
        return BadKey(key, f"is {shown}, but it should be a table, headed [{key}].")
    wanted = re.sub(r"^\w+ should", "it should", problem["msg"]).replace(" after validation", "")
    return BadKey(key, f"is {shown}, but {wanted}.")


def _decimal_comma_in_list(text: str) -> str | None:
    """[10, 22,5, 40] is valid TOML, but would take the device to 22 and to 5 °C."""
    for number, line in enumerate(text.split("\n"), start=1):
        found = re.match(r"\s*\w+\s*=\s*\[([-+\d, ]+)\]", line)
        items = found[1].strip(" ,").split(", ") if found else []
        slips = [item.strip() for item in items if re.fullmatch(r" *[-+]?\d+,(?:\d|[127]5)", item)]
        if len(items) > 1 and slips:
            return (
                f"line {number} ({line.strip()[:60]!r}) seems to have a decimal comma; write a "
                f"decimal point, as {slips[0].replace(',', '.')}, or a space after each comma."
            )
    return None


def _explain_syntax(message: str, text: str) -> str:
    lines = text.split("\n")
    place = re.search(r"\(at line (\d+), column \d+\)", message)
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    line = lines[number - 1]
    remedy = _remedy(line[:500]) or f"mend it ({re.sub(r' [(]at .*', '', message).lower()})"
    if re.search("overwrite|twice", message):
        remedy = "give each key and each table only once"
    return f"line {number} ({line.strip()[:60]!r}) is not valid TOML; {remedy}."


def _remedy(line: str) -> str | None:
    code = line.partition("#")[0]
    value = code.partition("=")[2].strip()
    if comma := re.match(r"(?:\[[^\"']*?)?([+-]?\d+,\d+(?:[eE][+-]?\d+)?)(?:$|;|\]$)", value):
        return f"write the number with a decimal point, as {comma[1].replace(',', '.')}"
    if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", value):
        return f"write a digit on each side of the point, as {float(value)}"
    if re.search("[\u00a0\u202f]", code):
        return "replace the non-breaking space with an ordinary one"
    for pattern, remedy in _REMEDIES.items():
        if re.fullmatch(pattern, value):
            return remedy
    if re.fullmatch(r"\[ *[^\W\d][\w, -]*\]", value):
        words = ", ".join(f'"{word.strip()}"' for word in value[1:-1].split(","))
        return f"put each word in quotes, as [{words}]"
    if re.match(r"[\w*/]", value) and not re.fullmatch(r"[\d._eE+-]+|true|false", value):
        return f'put text in quotes, as "{value}"'
    return None
