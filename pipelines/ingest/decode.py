"""From bytes to text."""

import codecs
import re
from collections.abc import Iterable

from model.problems import InputError, Problem, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "gbk",
    "cp932",
    "cp949",
    "cp950",
    "cp1254",
    "cp1253",
    "cp1257",
    "mac_roman",
)
_FOREIGN_CELL = re.compile(rb"[^,;\t\r\n\"]{0,60}[\x80-\xff][^,;\t\r\n\"]{0,60}")
_SAMPLE = 4_000_000


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the bytes declare or prove, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        lenient = data[:_SAMPLE].decode("utf-8", "replace")
        broken = lenient.count("\ufffd")
        return "utf-8" if len(re.findall(r"[^\x00-\x7f]", lenient)) - broken > 3 * broken > 0 else None
    return "utf-8"


def guess_code_page(legacy: Iterable[bytes], unicode_texts: Iterable[str] = ()) -> str:
    """One code page for all of a network's legacy files. Names that its Unicode files spell out decide first."""
    cells = list(dict.fromkeys(c.strip() for data in legacy for c in _FOREIGN_CELL.findall(data[:_SAMPLE])))[:300]
    readings = {}
    for page in _CODE_PAGES:
        try:
            readings[page] = [cell.decode(page) for cell in cells]
        except UnicodeDecodeError:
            continue
    known = "\n".join(text[:_SAMPLE] for text in unicode_texts if not text.isascii())
    matches = {page: sum(cell in known for cell in read) for page, read in readings.items()}
    if any(matches.values()):
        return max(matches, key=lambda page: matches[page])
    sample = b"\n".join(cells)
    if "cp1252" in readings and not re.search(rb"[\x80-\xff]{3}", sample):
        central = re.search("[A-Za-z][³¹¿£¯œŸ][a-z]|\\b[£¯][a-zó]{2}", "\n".join(readings["cp1252"]))
        return "cp1250" if central and "cp1250" in readings else "cp1252"
    if "cp1251" in readings and all(
        re.fullmatch("[А-ЯЁ][а-яё]+", word) for word in re.findall(r"[^\x00-\x7f]+", " ".join(readings["cp1251"]))
    ):
        return "cp1251"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings)).best() if readings else None
    return best.encoding if best else next(iter(readings), "cp1252")


def decode(data: bytes, file: str, code_page: str) -> str:
    encoding = unicode_encoding(data) or code_page
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        message = f"This line holds a byte that is not valid {encoding}. Retype it, and save the file as UTF-8."
        raise InputError(Problem(message, file=file, row=row)) from None


def guess_warning(text: str, file: str, code_page: str) -> Problem:
    sample = re.search(r"[^,;\t\r\n\"]{0,30}[^\x00-\x7f\W][^,;\t\r\n\"]{0,30}", text[:_SAMPLE])
    shown = f", which gives {quoted(sample.group())}" if sample else ""
    message = (
        f"The file does not say how it is encoded, and was read as {code_page}{shown}. "
        "If that looks wrong, save it as UTF-8, or name its code page under `encoding:` in the scenario."
    )
    return Problem(message, "warning", file=file)
