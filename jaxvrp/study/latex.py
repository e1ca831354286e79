"""Tables as LaTeX that fits the page. Cells are escaped, so that a user's text stays text.

A long table runs over several pages, and wraps its cells if it is too wide. A float also suits a
paper with two columns, and is scaled down if it is too wide. An unwrapped long table keeps each row
on one line, and continues in a further table if its columns do not fit.
"""

import math
import re
from collections.abc import Iterator, Sequence

from jaxvrp.errors import printable
from jaxvrp.tabular import BoldText, CaptionedTable

ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # At the start of a row, these two would be read as arguments of the previous row's line break.
    | {sign: f"{{{sign}}}" for sign in "[*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\N{NO-BREAK SPACE}": "~"}
    | {"±": r"$\pm$", "+": "$+$", "\N{MINUS SIGN}": "$-$", "≈": r"$\approx$"}
)

# Widths are counted in digits, for the text block of the class `article`, which is a narrow one.
LINE_WIDTH = 64
COLUMN_GAP = 3
SMALL_LINE_WIDTH = 78  # in \scriptsize, with the gaps of a table of `MAX_WRAPPED_COLUMNS` taken off
MAX_WRAPPED_COLUMNS = 7  # with more, a column would be narrower than a number
MAX_FLOAT_ROWS = 30  # a float cannot break across pages, so further rows go into another
# A word of only these characters is a number, perhaps with a test's mark, and is never broken.
NUMBER_CHARACTERS = set("0123456789.()+≈\N{MINUS SIGN}\N{NO-BREAK SPACE}")

# These are for an unwrapped table, which is set in \footnotesize with gaps of 8 points.
UNWRAPPED_LINE_WIDTH = 80
UNWRAPPED_COLUMN_GAP = 2
BOLD_WIDTH_FACTOR = 1.15
NARROW_CHARACTERS = " .,:;()-_fijlrst\N{NO-BREAK SPACE}"
WIDE_CHARACTERS = "±=+≈%&@mw\N{MINUS SIGN}"  # capitals are wide too

Row = Sequence[str]


def latex_longtable(table: CaptionedTable) -> str:
    """Return a table for a document that uses the packages booktabs and longtable."""
    widths = _column_widths(table.rows)
    if sum(widths) + COLUMN_GAP * len(widths) <= LINE_WIDTH:
        rows = [_plain_row(row) for row in table.rows]
        return _join(_longtable(table, table.full_caption, _alignment(table), rows))
    lines = [r"\begingroup\scriptsize\setlength{\tabcolsep}{2pt}"]
    caption = table.full_caption
    for part in _split_columns(table.rows):
        widths = _narrow_to_line(_column_widths(part))
        # Each column takes its share of the line, from which its two margins are subtracted.
        shares = [(width + 1) / (SMALL_LINE_WIDTH + MAX_WRAPPED_COLUMNS + 1) for width in widths]
        columns = [rf"p{{\dimexpr{share:.3f}\linewidth-2\tabcolsep}}" for share in shares]
        rows = [_wrapped_row(row, widths) for row in part]
        lines += _longtable(table, caption, "".join(columns), rows)
        caption = f"{table.title}, continued"
    return _join([*lines, r"\endgroup"])


def latex_unwrapped_longtable(table: CaptionedTable) -> str:
    """Return a table like `latex_longtable`, but with one size of font and no wrapped cells.

    If the first column repeats its labels, each label becomes a heading above its rows. Only a
    table with a label too long for any line is wrapped.
    """
    labels = [row[0] for row in table.rows]
    is_grouped = len(set(labels)) < len(labels) and table.rows[0][1] == "Algorithm"
    rows = [row[1:] for row in table.rows] if is_grouped else table.rows
    # A table of pairs needs two columns to identify a row.
    label_count = 2 if len({row[0] for row in rows}) < len(rows) and not is_grouped else 1
    parts = _split_evenly(rows, label_count)
    if not parts or max(map(_text_width, labels)) > UNWRAPPED_LINE_WIDTH:
        return latex_longtable(table)
    lines = [
        r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{\linewidth}"
    ]
    caption = table.full_caption
    for part in parts:
        column_count = len(part[0])
        row_lines = [_plain_row(row) for row in part]
        if is_grouped:
            row_lines = _with_group_headings(row_lines, labels, column_count)
        columns = "l" * label_count + "r" * (column_count - label_count)
        lines += _longtable(table, caption, columns, row_lines)
        caption = f"{table.title}, continued"
    return _join([*lines, r"\endgroup"])


def latex_float(table: CaptionedTable) -> str:
    """Return a table for a document that uses the packages booktabs and graphicx."""
    header, *body = table.rows
    header_line = " & ".join(map(_stacked_heading, header)) + r" \\"
    body_lines = _with_footer_rule(table, [_plain_row(row) for row in body])
    # A footer stays with the rows above it.
    row_count = len(body) - 1 if table.has_footer else len(body)
    starts = range(0, max(row_count, 1), MAX_FLOAT_ROWS)
    lines = []
    caption = table.full_caption
    for start in starts:
        end = None if start == starts[-1] else start + MAX_FLOAT_ROWS
        lines += [
            r"\begin{table*}[tp]",
            r"\centering\small\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{_escape(caption)}}}",
            *([_label(table)] if start == 0 else []),
            r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * len(header)}}}",
            *_ruled(header_line),
            *body_lines[start:end],
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table*}",
        ]
        caption = f"{table.title}, continued"
    return _join(lines)


def _longtable(table: CaptionedTable, caption: str, columns: str, rows: list[str]) -> list[str]:
    """Return the lines of a `longtable`. The first row is the header of every page."""
    header, *body = rows
    return [
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{_escape(caption)}}} \\",
        *_ruled(header),
        r"\endfirsthead",
        *_ruled(header),
        r"\endhead",
        *_with_footer_rule(table, body),
        r"\bottomrule",
        r"\end{longtable}",
    ]


def _label(table: CaptionedTable) -> str:
    r"""Return a label such as \label{tab:friedman-mean-ranks}."""
    words = re.findall("[a-z0-9]+", table.title.lower())
    return rf"\label{{tab:{'-'.join(words)}}}"


def _with_group_headings(row_lines: list[str], labels: list[str], column_count: int) -> list[str]:
    """Return the lines of the header and the rows, with a heading wherever the label changes."""
    lines = [row_lines[0]]
    for index in range(1, len(labels)):
        if index == 1 or labels[index] != labels[index - 1]:
            if index > 1:
                lines.append(r"\addlinespace")
            heading = rf"\textit{{{_escape(labels[index])}}}"
            # The star keeps a heading on the page of its first row.
            lines.append(rf"\multicolumn{{{column_count}}}{{l}}{{{heading}}} \\*")
        lines.append(row_lines[index])
    return lines


def _split_evenly(rows: Sequence[Row], label_count: int) -> list[list[Row]]:
    """Return the fewest parts of a table that fit a line unwrapped, or none if no parts do."""
    figure_count = len(rows[0]) - label_count
    for part_count in range(1, figure_count + 1):
        step = math.ceil(figure_count / part_count)
        parts: list[list[Row]] = [
            [[*row[:label_count], *row[start : start + step]] for row in rows]
            for start in range(label_count, len(rows[0]), step)
        ]
        if max(map(_unwrapped_width, parts)) <= UNWRAPPED_LINE_WIDTH:
            return parts
    return []


def _unwrapped_width(rows: Sequence[Row]) -> float:
    widths = [max(map(_text_width, column)) for column in zip(*rows, strict=True)]
    return sum(widths) + UNWRAPPED_COLUMN_GAP * len(widths)


def _text_width(cell: str) -> float:
    """Return an estimate of a cell's width, in digits."""
    width = sum(map(_character_width, printable(cell)))
    return width * BOLD_WIDTH_FACTOR if isinstance(cell, BoldText) else width


def _character_width(character: str) -> float:
    if character in NARROW_CHARACTERS:
        return 0.7
    return 1.6 if character in WIDE_CHARACTERS or character.isupper() else 1.0


def _alignment(table: CaptionedTable) -> str:
    return "l" + "r" * (len(table.rows[0]) - 1)  # row labels to the left, figures to the right


def _ruled(header: str) -> list[str]:
    return [r"\toprule", header, r"\midrule"]


def _with_footer_rule(table: CaptionedTable, body: list[str]) -> list[str]:
    return [*body[:-1], r"\midrule", body[-1]] if table.has_footer else body


def _column_widths(rows: Sequence[Row]) -> list[int]:
    return [max(len(printable(cell)) for cell in column) for column in zip(*rows, strict=True)]


def _narrow_to_line(widths: list[int]) -> list[int]:
    """Return the widths with the largest ones cut down until all fit on a line."""
    limit = SMALL_LINE_WIDTH
    while sum(min(width + 1, limit) for width in widths) > SMALL_LINE_WIDTH:
        limit -= 1
    return [min(width + 1, limit) for width in widths]  # letters are a little wider than digits


def _split_columns(rows: Sequence[Row]) -> Iterator[list[Row]]:
    """Yield the table in parts that fit a line. Each repeats the columns that identify a row."""
    column_count = len(rows[0])
    if sum(_column_widths(rows)) + 2 * column_count <= SMALL_LINE_WIDTH:
        yield list(rows)
        return
    has_unique_labels = len({row[0] for row in rows}) == len(rows)
    label_count = 1 if has_unique_labels else 2
    step = MAX_WRAPPED_COLUMNS - label_count
    for start in range(label_count, max(column_count, label_count + 1), step):
        yield [[*row[:label_count], *row[start : start + step]] for row in rows]


def _plain_row(row: Row) -> str:
    return " & ".join(_emphasise(cell, _escape(cell)) for cell in row) + r" \\"


def _wrapped_row(row: Row, widths: list[int]) -> str:
    label, *figures = (
        _emphasise(cell, _breakable(cell, width)) for cell, width in zip(row, widths, strict=True)
    )
    cells = [rf"\raggedright {label}", *(rf"\raggedleft {figure}" for figure in figures)]
    return " & ".join(cells) + r" \tabularnewline"


def _breakable(cell: str, width: int) -> str:
    """Escape a cell, and let a word that may not fit its column break after punctuation."""
    piece = re.compile(rf"[^\W_]{{1,{max(width - 1, 1)}}}[\W_]?|.")
    words = []
    for word in printable(cell).split(" "):
        is_number = set(word) <= NUMBER_CHARACTERS
        # Some letters and signs are nearly twice as wide as a digit.
        surely_fits = len(word) <= width // 2
        pieces = [word] if is_number or surely_fits else piece.findall(word)
        words.append(r"\allowbreak{}".join(map(_escape, pieces)))
    return " ".join(words)


def _stacked_heading(heading: str) -> str:
    """Escape a heading, with each of an algorithm's settings on a line of its own."""
    lines = re.split(r"(?<=[:,])(?=.)", heading)
    if len(lines) == 1:
        return _escape(heading)
    return r"\begin{tabular}[b]{@{}l@{}}" + r"\\".join(map(_escape, lines)) + r"\end{tabular}"


def _emphasise(cell: str, escaped: str) -> str:
    return rf"\textbf{{{escaped}}}" if isinstance(cell, BoldText) else escaped


def _escape(text: str) -> str:
    return printable(text).translate(ESCAPES)


def _join(lines: list[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
