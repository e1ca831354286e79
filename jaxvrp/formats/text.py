"""Open files and decode them to text. Every reader uses these functions."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.problem.model.sizes import require_within_limit

NumberedLines = list[tuple[int, str]]  # each line's number in its file, and its text

LARGEST_FILE = 256 * 2**20  # bytes
CHUNK_SIZE = 2**20  # how much of a large file is examined or split at a time
# UTF-32 comes first, because its little-endian byte order mark begins with that of UTF-16.
ENCODINGS_BY_BYTE_ORDER_MARK = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
BYTE_ORDER_MARK = "\ufeff"
CTRL_Z = "\x1a"  # DOS tools end a file with it
WESTERN_CODE_PAGE = "cp1252"
# Cyrillic, Greek, Hebrew, Arabic, Japanese, Korean, and simplified and traditional Chinese.
OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]
NON_WESTERN_WORD = re.compile(
    rb"[\x80-\xff]{4,}"  # four or more bytes above 127 in a row
    rb"|(?:[\x81-\x9f][\x40-\xfc]){3,}"  # or three Japanese letters, whose second byte may be ASCII
)
# A guess among OTHER_CODE_PAGES needs this much text, and this good a fit to some language, on
# charset_normalizer's scale from 0 to 1.
MIN_GUESS_BYTES = 60
MIN_COHERENCE = 0.3


@contextmanager
def open_input(path: StrPath) -> Iterator[io.BufferedReader]:
    """Open a file or a pipe for reading, and refuse it if it is too large.

    The buffer is large enough for `peek` to show the first megabyte.
    """
    try:
        if Path(path).is_file():
            require_small(f"{path} holds", Path(path).stat().st_size, LARGEST_FILE)
            stream: Any = io.FileIO(path)
        else:  # a pipe has no size, so its read is capped
            with Path(path).open("rb") as pipe:
                content = pipe.read(LARGEST_FILE + 1)
            require_small(f"{path} holds", len(content), LARGEST_FILE)
            stream = io.BytesIO(content)
    except InputError:  # keep it from the next clause, which would catch it as a ValueError
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read {path}: {reason}; check the path") from None
    with io.BufferedReader(stream, CHUNK_SIZE) as file:
        yield file


def require_small(subject: str, size: int, limit: int) -> None:
    """Refuse a size in bytes that is over the limit. The message begins with `subject`."""
    if size > limit:
        raise InputError(
            f"{subject} {size / 2**20:,.0f} MiB, over the limit of {limit // 2**20} MiB; leave out "
            "what the plan does not need, or pass arrays to jaxvrp.Instance"
        )


def read_bytes(path: StrPath) -> bytes:
    """Return the content of a file that is not too large."""
    with open_input(path) as file:
        return file.read()


def read_text(path: StrPath) -> str:
    """Return the text of a file, in whichever encoding it is detected to have."""
    text, _ = decode(read_bytes(path))
    return text


def stream_lines(file: io.BufferedReader, encoding: str | None) -> Iterator[str]:
    """Yield the decoded lines of a file, with their line ends.

    A large file that begins with ASCII is read as UTF-8, without holding all of it in memory.
    """
    opening = file.peek(CHUNK_SIZE)
    is_large = len(opening) >= CHUNK_SIZE
    # UTF-16 can pass for ASCII, but has zero bytes.
    begins_with_ascii = opening.removeprefix(codecs.BOM_UTF8).isascii() and b"\0" not in opening
    if is_large and begins_with_ascii and not encoding:
        for line in io.TextIOWrapper(file, "utf-8-sig", errors="replace"):
            yield line.lstrip(BYTE_ORDER_MARK).rstrip(CTRL_Z)
    else:
        text, _ = decode(file.read(), encoding)
        yield from lines_with_ends(text)


def split_lines(text: str) -> Iterator[str]:
    """Yield the lines without their ends.

    The text is split one chunk at a time, so that a reader can stop early at its size limit.
    """
    start = 0
    while (end := text.find("\n", start + CHUNK_SIZE)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")


def lines_with_ends(text: str) -> Iterator[str]:
    """Yield the lines with their ends.

    `io.StringIO` would do the same, but it copies the text at four bytes per character.
    """
    # The second alternative is a last line that has no line end.
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def numbered_lines(text: str, max_lines: int) -> NumberedLines:
    """Return the lines that are not blank, stripped and with their line numbers.

    A text with more than `max_lines` of them is refused for having too many customers.
    """
    stripped = ((number, line.strip()) for number, line in enumerate(split_lines(text), 1))
    not_blank = ((number, line) for number, line in stripped if line)
    lines = list(islice(not_blank, max_lines + 1))
    if len(lines) > max_lines:
        require_within_limit("customers", len(lines), counted=False)
    return lines


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text with Unix line ends, and its code page if that had to be guessed.

    A byte order mark takes precedence over `encoding`.
    """
    marked_encodings = (
        name for mark, name in ENCODINGS_BY_BYTE_ORDER_MARK if content.startswith(mark)
    )
    known_encoding = next(marked_encodings, encoding) or _detect_unicode(content)
    encoding = known_encoding or _guess_code_page(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {quoted(encoding)}; try utf-8 or cp1252") from None
    except ValueError as error:
        raise InputError(f"the file is not {encoding} text ({error}); set --encoding") from None
    if "\0" in text:
        raise InputError("the file is not text; save it as CSV or xlsx")
    text = text.lstrip(BYTE_ORDER_MARK).rstrip(CTRL_Z)
    text = re.sub("\r{1,2}\n|\r", "\n", text)  # CR LF, CR CR LF or a lone CR
    return text, None if known_encoding else encoding


def _detect_unicode(content: bytes) -> str | None:
    """Return the encoding of bytes without a byte order mark: UTF-16, UTF-8, or None for neither.

    Raise `InputError` for UTF-8 that has a few invalid bytes.
    """
    sample = content[:4096]
    # In UTF-16 an ASCII character has one zero byte. So this holds if most characters are ASCII.
    if sample.count(0) > len(sample) // 4:
        is_little_endian = sample[1::2].count(0) > sample[::2].count(0)
        return "utf-16-le" if is_little_endian else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        # Text in a code page seldom forms valid UTF-8 by chance. So if two thirds of the non-ASCII
        # characters are valid, this is UTF-8 with stray bytes. Each of those is decoded as U+FFFD.
        text = content.decode(errors="replace")
        valid_non_ascii_count = len(re.findall(r"[^\0-\x7f\ufffd]", text))
        if valid_non_ascii_count > 2 * text.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} is not UTF-8, unlike the rest; retype it, or set --encoding"
            ) from None
        return None
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    """Return the likely code page of a text that is not Unicode.

    Western text has an accent here and there, whereas other scripts fill whole words with bytes
    above 127. So a text is Western if at most a quarter of those bytes are in such words.
    """
    sample = content[:CHUNK_SIZE]
    high_bytes = re.findall(rb"[\x80-\xff]", sample)
    non_western_words = NON_WESTERN_WORD.findall(sample)
    if sum(map(len, non_western_words)) <= len(high_bytes) / 4:
        return WESTERN_CODE_PAGE
    from charset_normalizer import from_bytes  # slow to load, and seldom needed

    cells = re.split(rb"[,;\t\r\n]", sample)
    words = b" ".join(cell for cell in cells if not cell.isascii())
    match = from_bytes(words, cp_isolation=OTHER_CODE_PAGES).best()
    if match is None or match.coherence < MIN_COHERENCE or len(words) < MIN_GUESS_BYTES:
        raise InputError(
            "its text is in a code page that cannot be told from so few words; set --encoding "
            f"(such as {', '.join(OTHER_CODE_PAGES)}), or save it as UTF-8"
        )
    return match.encoding
