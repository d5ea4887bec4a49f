"""Turns a file's bytes into text."""

import codecs
import io
import re
import unicodedata
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import AnyStr

from connectors.exports.columns.headers import is_known_header
from connectors.exports.problems import Problems
from connectors.exports.settings import option
from connectors.vocabulary.languages import fold, meanings

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("utf-8", "cp1252", "cp932", "gb18030", "cp950", "cp949", "cp1251", "cp1250", "cp1254"),
    *("euc_jp", "koi8_r", "cp866", "iso8859_2", "mac_roman", "cp850"),
)
_SCALES = ("type", "severity", "state", "resolution")
_SAMPLE = 20_000
_PIECE = 100_000
_HEAD_PIECES = 10
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_DECLARED = re.compile(rb"""\s*<.{0,2000}?(?:encoding|charset)=["']?([\w-]+)""", re.DOTALL)
_CODE_FENCE = re.compile(r"\s*```\w*(?=[\r\n])")


class Text:
    """A file's text in pieces of UTF-8. As one string, a single emoji would quadruple its size."""

    def __init__(self, pieces: Iterable[str]) -> None:
        self._pieces = deque(piece.encode(errors="replace") for piece in pieces)
        self.head = b"".join(islice(self._pieces, _HEAD_PIECES)).decode()

    def lines(self, keep: bool = True) -> Iterator[str]:
        """Without `keep`, what has been read is freed."""
        pieces = self._pieces if keep else (self._pieces.popleft() for _ in range(len(self._pieces)))
        return chain.from_iterable(io.StringIO(piece.decode(), newline="") for piece in pieces)

    def count_lines(self) -> int:
        return sum(piece.count(b"\n") for piece in self._pieces)

    def take_whole(self) -> str:
        whole = b"".join(self._pieces)
        self._pieces.clear()
        return whole.decode()


def decode(data: bytes, encoding: str | None, problems: Problems) -> Text:
    """A byte-order mark outranks `encoding`. A code page that had to be guessed leaves a note."""
    encoding = _marked_encoding(data) or encoding
    if encoding is None and data[:_SAMPLE].count(0) > len(data[:_SAMPLE]) / 20 + 1:
        raise problems.error("this is not a text file. Save it as CSV or xlsx.")
    if encoding in (None, "utf-8") and b"```" not in data[:100]:
        with suppress(UnicodeError):
            return Text(_cleaned(piece.decode()) for piece in _pieces(data, b"\n"))
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is not None and not data.startswith(codecs.BOM_UTF8):
            raise problems.error(
                f"it cannot be read as {encoding} ({error}). Save it as UTF-8, "
                f"or name its encoding with {option('encoding', 'NAME')}."
            ) from None
        text = _as_declared(data) or _guess(data, problems)
    text = _cleaned(text)
    if fence := _CODE_FENCE.match(text):
        text = text[fence.end() :].rstrip().removesuffix("```")
    return Text(_pieces(text, "\n"))


def _pieces(whole: AnyStr, line_end: AnyStr) -> Iterator[AnyStr]:
    start = 0
    while start < len(whole):
        end = whole.find(line_end, start + _PIECE) + 1 or len(whole)
        yield whole[start:end]
        start = end


def _cleaned(text: str) -> str:
    # Marks turn up in the middle of files that were joined end to end; Ctrl-Z ends DOS files.
    text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a"))
    return text.replace("\xa0", " ")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 3 and low.count(0) <= len(low) / 20:
            return encoding
    return None


def _as_declared(data: bytes) -> str | None:
    """XML and HTML name their own encoding."""
    declared = _DECLARED.match(data[:_SAMPLE])
    try:
        return data.decode(declared[1].decode()) if declared else None
    except (LookupError, UnicodeError):
        return None


def _guess(data: bytes, problems: Problems) -> str:
    encoding = max(_CODE_PAGES, key=lambda page: _translated_headers(data, page))
    if encoding != "utf-8":
        try:
            return data.decode(encoding)
        except UnicodeError:
            problems.note(f"it was read as {encoding}; some bytes did not fit and were replaced.")
            return data.decode(encoding, "replace")

    fix = f"If letters look wrong, name the encoding with {option('encoding', 'NAME')}."
    text = data.decode("utf-8", "surrogateescape")
    stray = len(text) - len(text.encode("utf-8", "ignore").decode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - stray
    if sound < stray:
        problems.note(f"it is not UTF-8 and was read as cp1252 (Western European). {fix}")
        problems.doubt = f" It is not UTF-8. {fix}"
        return data.decode("cp1252", "replace")
    problems.note(f"it is UTF-8 but for {stray:,} of its bytes, which were read as cp1252. {fix}")
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _translated_headers(data: bytes, encoding: str) -> int:
    """Only the right code page turns a translated header or status into a known word."""
    cells = set(re.split(r"[,;|\t\r\n]", data[:_SAMPLE].decode(encoding, "replace")))
    foreign = [cell for cell in cells if not cell.isascii() and "\ufffd" not in cell and len(cell) < 50]
    # A wrong code page turns letters into signs, which folding would pass over.
    spelled = [cell for cell in foreign if all(c.isascii() or c.isalpha() or c in "’ー" for c in cell)]
    return sum(is_known_header(cell) or any(fold(cell) in meanings(s) for s in _SCALES) for cell in spelled)
