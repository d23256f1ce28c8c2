"""Turns bytes into text, in whatever encoding an editor or an instrument saved them."""

import codecs
import re

from thermiv.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}

# What matters most in a lab's file is that µ, ° and ² come out right, so a code page is known by
# how it spells them beside a unit.
_UNIT_SIGNS = re.compile(r"(?<![^\W\d_])(?:[µμ][AV]|[°º] ?[CKFС]|cm²|℃|м[кАВ]А?)(?![^\W\d_])")
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp1251", "cp932", "gb18030", "cp949", "cp950")


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text in `data`, without a byte-order mark. Line ends stay as they are.

    Without `encoding` this never fails: it tries the mark, UTF-16 and UTF-32 with no mark, UTF-8,
    and then the legacy code pages.
    """
    if encoding is not None:
        try:
            return data.decode(encoding).lstrip("\ufeff")
        except (LookupError, ValueError):
            raise InputError(
                f"the text cannot be read as '{encoding}'; correct --encoding or leave it out."
            ) from None
    if wide := _wide_encoding(data):
        return data.decode(wide, errors="replace").lstrip("\ufeff")
    try:
        return data.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
    # UTF-8 to which an old program has added a byte here and there is UTF-8 still.
    foreign = re.sub(r"[\0-\x7f]+", "", data[: 64 * _SAMPLE_BYTES].decode("utf-8", "replace"))
    if foreign and foreign.count("\ufffd") <= len(foreign) / 2:
        return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    return data.decode(_code_page(data), errors="replace")


def is_unicode(data: bytes) -> bool:
    """Whether `decode` has no code page to guess."""
    return bool(_wide_encoding(data)) or data.decode("utf-8", "ignore").encode("utf-8") == data


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # With no mark, the digits and punctuation give it away: their high bytes are zero.
    sample = data[:_SAMPLE_BYTES]
    zero = [sample[start::4].count(0) > len(sample) / 8 for start in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zero[0], zero[1], zero[2], zero[3]))


def _code_page(data: bytes) -> str:
    lines = data[: 64 * _SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())[:_SAMPLE_BYTES]
    signs = {
        page: len(_UNIT_SIGNS.findall(sample.decode(page, errors="replace")))
        for page in _CODE_PAGES
    }
    best = max(_CODE_PAGES, key=signs.__getitem__)
    # Western text has an accent here and there; other scripts have whole words of high bytes.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return best

    from charset_normalizer import from_bytes

    pages = [page for page in _CODE_PAGES if signs[page] == signs[best]]
    guess = from_bytes(sample, cp_isolation=pages).best()
    return guess.encoding if guess else best
