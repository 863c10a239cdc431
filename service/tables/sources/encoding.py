"""From bytes to text."""

import codecs
import re

from charset_normalizer import from_bytes

from models.errors import quoted
from service.tables.hints import ask, unreadable
from service.tables.remarks import Remarks

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {b"%PDF": "a PDF", b"\x89PNG": "a picture", b"\xff\xd8\xff": "a picture", b"\x1f\x8b": "compressed"}
_WESTERN = ("cp1252", "mac_roman", "cp850")
_OTHER_SCRIPTS = ("cp1251", "cp1256", "cp874", "gb18030", "cp932", "cp949", "big5")
_HINTABLE = re.compile(r"utf-(8|16|32).*|cp[0-9]+|iso8859.*|mac-.*|koi8.*|gb.*|big5.*|euc.*|shift_jis.*|tis-620|ascii")
_FOREIGN_RUN = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]{0,40}")
_SAMPLE_BYTES = 4096
_SAMPLE_WORDS = 500


def decode(content: bytes, hinted: str | None, remarks: Remarks) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    for signature, kind in _OTHER_FILES.items():
        if content.startswith(signature):
            raise unreadable(f"The file is {kind}.", "Upload the table itself, as CSV, TSV, XLSX or JSON.")
    if encoding := _known(hinted) if hinted else _wide_encoding(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            raise ask("encoding", f"The file is not valid {encoding}, or is cut short.", _choices()) from None
    else:
        text, encoding = _decode_narrow(content.removeprefix(codecs.BOM_UTF8), remarks)
    sample = text[:_SAMPLE_BYTES]
    if sum(character < "\t" or "\r" < character < "\x1a" for character in sample) > len(sample) / 20:
        raise unreadable("The file is not text or a workbook.", "Save the table as CSV or XLSX.")
    return text.removeprefix("\ufeff"), encoding


def _choices() -> tuple[str, ...]:
    return ("utf-8", "utf-16", *_WESTERN, *_OTHER_SCRIPTS)


def _known(name: str) -> str:
    try:
        encoding = codecs.lookup(name).name
    except LookupError:
        encoding = ""
    if not _HINTABLE.fullmatch(encoding):
        raise ask("encoding", f"{quoted(name)} is not an encoding of text files.", _choices())
    return encoding


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero that goes with each digit and Latin letter.
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_narrow(content: bytes, remarks: Remarks) -> tuple[str, str]:
    try:
        return content.decode(), "utf-8"
    except UnicodeDecodeError as error:
        first_fault = error.start
    escaped = content.decode(errors="surrogateescape")
    strays = len(escaped) - len(escaped.encode(errors="ignore").decode())
    foreign = len(escaped) - len(escaped.encode("ascii", errors="ignore"))
    if 2 * strays <= foreign:
        # UTF-8 into which a few letters were pasted from a Windows program.
        encoding = "utf-8"
        text = escaped.translate({0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)})
    else:
        start = max(first_fault - 20, 0)
        encoding = _code_page(_FOREIGN_RUN.findall(content[start : start + 100_000])[:_SAMPLE_WORDS])
        text = content.decode(encoding, errors="replace")
    example = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)
    shown = example[0] if example else ""
    message = (
        f"The file is not UTF-8, so it was read as {encoding}. Check that names such as {quoted(shown)} are right."
    )
    remarks.warn("encoding_guessed", message, encoding=encoding, example=shown, hint="encoding")
    return text, encoding


def _code_page(samples: list[bytes]) -> str:
    """Detectors often mistake a few Western accents for another script, so those are told apart here first."""
    sample = b" ".join(samples)
    clustered = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if clustered > sum(byte > 0x7F for byte in sample) / 3:
        # Almost any bytes pass for half-width katakana, which no table of places is written in.
        matches = from_bytes(sample, cp_isolation=list(_OTHER_SCRIPTS))
        return next((each.encoding for each in matches if not re.search("[\uff61-\uff9f]", str(each))), _WESTERN[0])

    def usual_letters(encoding: str) -> int:
        return len(re.findall("[áàâãäçéèêëíîïñóôõöúùûüÁÇÉÍÑÓÚ\xa0]", sample.decode(encoding, errors="replace")))

    return max(_WESTERN, key=usual_letters)
