"""What a table's stops are called."""

from collections import Counter

from jaxvrp.formats.numbers import plain_id
from jaxvrp.formats.table.cells import as_text
from jaxvrp.formats.table.rows import lines
from jaxvrp.formats.table.sheet import Sheet
from jaxvrp.formats.table.vocabulary import SURE


def read_ids(sheet: Sheet) -> list[str | int]:
    """From an id column, else from names that are all distinct, else the rows counted from 0."""
    ids, names = (sheet.candidates.get(role, {}) for role in ("id", "name"))
    sheet.excused |= {*ids, *names}
    if names:
        sheet.columns["name"] = next(iter(names))
    if "id" not in sheet.columns and (column := _id_column(sheet, ids, names)) is not None:
        sheet.columns["id"] = column
    if "id" not in sheet.columns:
        return list(range(len(sheet.rows)))
    texts = sheet.read("id", as_text, "")
    if sheet.headings[sheet.columns["id"]].mentions("customers"):
        texts = _told_apart(sheet, texts)
    first: dict[str, int] = {}
    for index, (text, cell) in enumerate(zip(texts, sheet.raw("id"), strict=True)):
        if cell is None:
            sheet.fault(index, "id", "is empty; give each stop an id")
        elif text and first.setdefault(text, index) != index:
            line = sheet.rows[first[text]].line
            sheet.fault(
                index, "id", f"is a repeated id, first on line {line}; give each stop its own"
            )
    return list(map(plain_id, texts))


def _id_column(sheet: Sheet, ids: dict[int, int], names: dict[int, int]) -> int | None:
    certain = [at for at in ids if ids[at] <= SURE]
    customers = [at for at in ids if sheet.headings[at].mentions("customers")]
    if certain and certain[0] not in customers:
        return certain[0]
    name = [sheet.columns["name"]] if "name" in sheet.columns else []
    sure_name = [at for at in name if names.get(at, SURE) <= SURE]
    for column in [*certain, *sure_name, *ids, *name]:
        texts = list(map(as_text, sheet.cells(column)))
        if all(texts) and len(set(texts)) == len(texts):
            return column
    return next((at for at in customers if at in certain or None not in sheet.cells(at)), None)


def _told_apart(sheet: Sheet, customers: list[str]) -> list[str]:
    """A customer's second order is "Bakery (2)"."""
    seen, taken, ids = Counter[str](), set(customers), []
    for customer in customers:
        seen[customer] += 1
        while seen[customer] > 1 and f"{customer} ({seen[customer]})" in taken:
            seen[customer] += 1
        ids.append(f"{customer} ({seen[customer]})" if seen[customer] > 1 else customer)
    copies = Counter(str(row.cells) for row in sheet.rows)
    if twins := [row for row in sheet.rows if copies[str(row.cells)] > 1]:
        sheet.warnings.append(f"{lines(twins)} repeat each other; each is planned as an order")
    return ids
