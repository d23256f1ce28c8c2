"""Campaign, rig and schedule files as Windows editors save them."""

import pytest

from thermiv import InputError
from thermiv.settings import Document

TEXT = '# 25 °C\nname = "Prüfling"\n\n[sweep]\nstop_V = 0.8\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_editor_gives_the_same_tables(tmp_path, encoding, end):
    (tmp_path / "c").write_bytes(TEXT.replace("\n", end).encode(encoding))
    tables = Document.read(tmp_path / "c", "campaign").tables()
    assert tables == {"name": "Prüfling", "sweep": {"stop_V": 0.8}}


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("start_V = 0,25", "decimal point, as 0.25"),
        ("start_V = 4,0e-3  # low", "decimal point, as 4.0e-3"),
        ("points_C = [10, 22,5, 40]", "decimal point, as 22.5"),
        ("points_C = [10,5; 22,5]", "decimal point, as 10.5"),
        ("points_C = [10; 25]", "commas"),
        ("start_V = .25", "as 0.25"),
        ("start_V = 25 mV", "bare number"),
        ("start_V = −0.2", "plain minus"),
        ("source = voltage", 'as "voltage"'),
        ("device = 1N4148", 'as "1N4148"'),
        ("sweep = [diode, solar]", 'as ["diode", "solar"]'),
        ("cron = */5 * * * *", 'as "*/5 * * * *"'),
        ("source = “voltage”", "straight quotes"),
        ("back = True", "lower case"),
        ('log = "C:\\Users\\me"', "single quotes"),
        ("start_V\u00a0= 0.2", "non-breaking space"),
        ("stop_V = 0.9", "once"),
    ],
)
def test_a_slip_gets_its_line_and_remedy(tmp_path, line, advice):
    (tmp_path / "c").write_bytes(f"{TEXT}{line}\nx = 1\n".replace("\n", "\r\n").encode("utf-16"))
    with pytest.raises(InputError, match="line 6") as refusal:
        Document.read(tmp_path / "c", "campaign").tables()
    assert advice in str(refusal.value)


def test_a_code_page_is_not_guessed_for_a_name(tmp_path):
    (tmp_path / "c").write_bytes('# диоды\nname = "диоды"'.encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2 .* UTF-8"):
        Document.read(tmp_path / "c", "campaign")


def test_a_stray_byte_does_not_spoil_utf8(tmp_path):
    (tmp_path / "c").write_bytes(TEXT.encode() + b"# 5 \xb5A")
    assert Document.read(tmp_path / "c", "campaign").tables()["name"] == "Prüfling"


@pytest.mark.parametrize("value", ["[10,25,40]", "[10, 25,40]", "[10.5,25, 40]", '"1, 2,5"'])
def test_commas_that_only_separate_are_left_alone(tmp_path, value):
    (tmp_path / "c").write_text(f"points_C = {value}\n", encoding="utf-8")
    assert len(Document.read(tmp_path / "c", "campaign").tables()["points_C"]) >= 3
