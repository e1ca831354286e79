"""The one place where files become text."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, quoted
from jaxvrp.files import StrPath
from jaxvrp.problem.model.sizes import require_few

LARGEST_FILE = 256 * 2**20
OPENING = 2**20  # bytes
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
WESTERN = "cp1252"
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]


@contextmanager
def opened(path: StrPath) -> Iterator[io.BufferedReader]:
    """The file, if it is not too large. Its first megabyte can be looked at without reading it."""
    try:
        if Path(path).is_file():
            require_small(f"{path} holds", Path(path).stat().st_size, LARGEST_FILE)
            raw: Any = io.FileIO(path)
        else:  # a pipe has no size, so its read is capped
            with Path(path).open("rb") as pipe:
                raw = io.BytesIO(content := pipe.read(LARGEST_FILE + 1))
            require_small(f"{path} holds", len(content), LARGEST_FILE)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read {path}: {reason}; check the path") from None
    with io.BufferedReader(raw, OPENING) as file:
        yield file


def read_bytes(path: StrPath) -> bytes:
    with opened(path) as file:
        return file.read()


def text_lines(file: io.BufferedReader, encoding: str | None) -> Iterator[str]:
    """As `decode` would give them, but without holding a large file whole."""
    opening = file.peek(OPENING)
    if (
        encoding
        or len(opening) < OPENING
        or not opening.removeprefix(codecs.BOM_UTF8).isascii()
        or 0 in opening
    ):
        yield from lines_with_ends(decode(file.read(), encoding)[0])
    else:
        lines = io.TextIOWrapper(file, "utf-8-sig", errors="replace")
        yield from (line.lstrip("\ufeff").rstrip("\x1a") for line in lines)


def lines_of(text: str) -> Iterator[str]:
    """`text.split("\\n")`, a piece at a time, so that a reader can stop at its limit."""
    first = 0
    while (end := text.find("\n", first + OPENING)) >= 0:
        yield from text[first:end].split("\n")
        first = end + 1
    yield from text[first:].split("\n")


def lines_with_ends(text: str) -> Iterator[str]:
    """`io.StringIO` would copy the text, at four bytes a letter."""
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def numbered_lines(text: str, most: int) -> list[tuple[int, str]]:
    """Those that are not blank, stripped. With more than `most`, it has too many customers."""
    lines = ((number, line.strip()) for number, line in enumerate(lines_of(text), 1))
    kept = list(islice(filter(itemgetter(1), lines), most + 1))
    if len(kept) > most:
        require_few("customers", len(kept), counted=False)
    return kept


def require_small(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{what} {size / 2**20:,.0f} MiB, over the limit of {limit // 2**20} MiB; leave out "
            "what the plan does not need, or pass arrays to jaxvrp.Instance"
        )


def read_text(path: StrPath) -> str:
    return decode(read_bytes(path))[0]


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if it had to be guessed."""
    declared = next((name for mark, name in MARKS if content.startswith(mark)), encoding)
    chosen = declared or _unicode_form(content)
    guessed = None if chosen else _code_page(content)
    try:
        text = content.decode(chosen or guessed or WESTERN)
    except LookupError:
        raise InputError(f"unknown encoding {quoted(chosen)}; try utf-8 or cp1252") from None
    except ValueError as error:
        raise InputError(
            f"the file is not {chosen or guessed} text ({error}); set --encoding"
        ) from None
    if "\0" in text:
        raise InputError("the file is not text; save it as CSV or xlsx")
    # DOS tools end a file with Ctrl-Z.
    return re.sub("\r{1,2}\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a")), guessed


def _unicode_form(content: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte of each digit."""
    sample = content[:4096]
    if sample.count(0) > len(sample) // 4:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        # Code pages seldom form valid UTF-8 by chance, so mostly valid text has a stray byte.
        text = content.decode(errors="replace")
        if len(re.findall(r"[^\0-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} is not UTF-8, unlike the rest; retype it, or set --encoding"
            ) from None
        return None
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Western text has an accent here and there; other scripts fill whole words with high bytes."""
    sample = content[: 2**20]
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{4,}|(?:[\x81-\x9f][\x40-\xfc]){3,}", sample)))
    if in_runs <= len(re.findall(rb"[\x80-\xff]", sample)) / 4:
        return WESTERN
    from charset_normalizer import from_bytes  # slow to load, and seldom needed

    words = b" ".join(cell for cell in re.split(rb"[,;\t\r\n]", sample) if not cell.isascii())
    match = from_bytes(words, cp_isolation=OTHER_SCRIPTS).best()
    if match is None or match.coherence < 0.3 or len(words) < 60:
        raise InputError(
            "its text is in a code page that cannot be told from so few words; set --encoding "
            f"(such as {', '.join(OTHER_SCRIPTS)}), or save it as UTF-8"
        )
    return match.encoding
