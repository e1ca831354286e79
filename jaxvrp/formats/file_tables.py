"""Load the tables of a file as cells, without interpreting them, so that they can be shown."""

from pathlib import Path

from jaxvrp.formats import foreign
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import READERS, find_problem_document
from jaxvrp.formats.table.cells import documents, sources
from jaxvrp.formats.table.cells.sources import TablesByKind
from jaxvrp.formats.table.cells.tables import table_of_text
from jaxvrp.formats.table.cells.workbook import ZIP
from jaxvrp.formats.text import decode, read_bytes


def tables_of_file(path: Path, options: Options) -> TablesByKind:
    """Return the tables that `read` would use. A format such as Solomon's has none of stops."""
    content = read_bytes(path)
    foreign.refuse_binary(content)
    if content.startswith(ZIP):
        return sources.of_workbook(content, options)
    text, _ = decode(content, options.encoding)
    named_tables = sources.named_tables(options)
    document = find_problem_document(text)
    if document is not None:
        return documents.replace_tables(documents.tables_of_problem(document), named_tables)
    if any(reader.recognises(text) for reader in READERS):
        return named_tables
    foreign.refuse_text(text)
    mapped_headings = options.user_mapping.headings("stops")
    stops = table_of_text("stops", text, mapped_headings, has_days=bool(options.date))
    return {"stops": stops, **named_tables}
