"""One driver's day as a small HTML page for a phone.

A *handout* has the page's contents. Each of its *lines* is a stop, a visit to a depot or a break.
"""

import re
from urllib.parse import quote

from jaxvrp.report.handout import Handout, Line, LoadingList
from jaxvrp.report.static_html import document, element, text_element

MAP_SEARCH = "https://www.google.com/maps/search/?api=1&query="
# The separators in a phone number, and the "(0)" that is not dialled after a country code.
NOT_DIALLED = re.compile(r"\(0\)|[\s().\-/]")
DIALLABLE = re.compile(r"\+?[0-9]{4,15}")

MAX_ALERT_LINES = 4
STYLE = """
* { box-sizing: border-box; }
body { max-width: 34rem; margin: 0 auto; font: 16px/1.35 system-ui, Arial, sans-serif;
  color: #1d232b; background: #eef1f5; overflow-wrap: anywhere; }
header { padding: 1rem; color: #fff; background: #174a78; }
h1 { margin: 0.3rem 0; font-size: 1.4rem; line-height: 1.2; }
h2 { margin: 1.3rem 0.25rem 0.5rem; font-size: 1.05rem; }
h3 { flex: 1; margin: 0; font-size: 1.05rem; }
p { margin: 0.25rem 0 0; white-space: pre-line; }
main { padding: 0 0.75rem 1.5rem; }
article, ul, .alert, summary { margin: 0.6rem 0 0; padding: 0.75rem; border-radius: 0.6rem;
  background: #fff; }
.top { display: flex; gap: 0.6rem; align-items: baseline; }
.number { flex: none; min-width: 1.8rem; padding: 0.15rem 0.35rem; border-radius: 1rem;
  color: #fff; background: #174a78; font-weight: 700; text-align: center; }
time { flex: none; font-size: 1.15rem; font-weight: 700; }
.depot { background: #dde5ee; }
.attention, .alert { border-left: 0.3rem solid #b3261e; }
.alert { background: #fde7e5; }
.faint { color: #515b68; font-size: 0.9rem; }
.task, summary { font-weight: 600; }
.note { margin-top: 0.4rem; padding: 0.35rem 0.5rem; border-radius: 0.3rem; background: #fff5d6; }
.id, .mark, .status { display: inline-block; margin: 0.15rem 0.3rem 0 0; padding: 0.05rem 0.5rem;
  border-radius: 0.3rem; color: #0d3f6b; background: #cfe6fb; font-size: 0.9rem; font-weight: 700; }
.id { color: #1d232b; background: #eef1f5; font-weight: 400; }
.status { color: #8c1d17; background: #fde7e5; }
nav { display: flex; flex-wrap: wrap; gap: 0.5rem; margin-top: 0.6rem; }
nav a { flex: auto; padding: 0.7rem; border: 1px solid #9db4ca; border-radius: 0.4rem;
  color: #174a78; background: #fff; font-weight: 600; text-align: center; text-decoration: none; }
ul { padding-block: 0; list-style: none; }
li + li { border-top: 1px solid #dde2e8; }
label { display: flex; gap: 0.7rem; align-items: center; padding: 0.55rem 0; }
input { flex: none; width: 1.4rem; height: 1.4rem; margin: 0; }
footer { margin: 1rem 0.25rem 0; }
"""


def phone_page(handout: Handout) -> str:
    """Return the page: where to be and when, any changes, the stops, and the loading lists."""
    briefing = handout.briefing
    header = element(
        "header",
        text_element("p", " · ".join(filter(None, [handout.title, handout.driver, handout.date]))),
        text_element("h1", _first_instruction(handout)),
        text_element("p", briefing.totals),
    )
    # A change lists stops like "A (new), B (from Van 2)". Each gets a line of its own.
    parts = [_alert(alert.replace("), ", "),\n")) for alert in briefing.alerts]
    done_cards = [_card(handout, line) for line in handout.lines if not handout.is_pending(line)]
    if done_cards:
        parts.append(element("details", text_element("summary", "Already done"), *done_cards))
    parts += [_card(handout, line) for line in filter(handout.is_pending, handout.lines)]
    parts += [_loading_list(trip, index) for index, trip in enumerate(handout.loading_lists)]
    footnotes = [text for text in handout.footnotes if text != briefing.totals]
    parts.append(element("footer", *(text_element("p", text, "faint") for text in footnotes)))
    return document(handout.title, STYLE, header + element("main", "\n".join(parts)))


def _alert(text: str) -> str:
    """Return an alert. A long one is folded, so that the next stop stays on the first screen."""
    paragraph = text_element("p", text, "alert")
    if text.count("\n") < MAX_ALERT_LINES:
        return paragraph
    summary = text_element("summary", "Your route has changed: see how")
    return element("details", summary, paragraph)


def _first_instruction(handout: Handout) -> str:
    """Return where to be and when: at the start, or after a re-plan at the next visit."""
    if handout.is_out_of_service:
        return "Your vehicle is out of service."
    if all(map(handout.is_pending, handout.lines)):
        return handout.briefing.start_instruction
    for line in handout.lines:
        if line.step.is_visit and handout.is_pending(line):
            return f"Next: {line.card.name} at {handout.moment(handout.time_to_be_at(line))}."
    return "No stops are left."


def _card(handout: Handout, line: Line) -> str:
    step = line.step
    name = line.card.name.capitalize() if step.action == "break" else line.card.name
    top = element(
        "div",
        text_element("span", str(step.number), "number") if step.serves_stop else "",
        text_element("h3", name),
        text_element("time", handout.moment(handout.time_to_be_at(line))),
        css_class="top",
    )
    has_own_id = line.card.id not in ("", line.card.name)
    badges = text_element("span", line.card.id, "id") if has_own_id else ""
    badges += _marks(line)
    if line.needs_attention:
        badges += text_element("span", line.status, "status")
    texts = [(line.card.address, ""), (_details(handout, line), "faint"), (line.task, "task")]
    links = _links(handout, line)
    classes = ["" if step.serves_stop else "depot", "attention" if line.needs_attention else ""]
    return element(
        "article",
        top,
        *(text_element("p", text, css_class) for text, css_class in texts if text),
        element("p", badges) if badges else "",
        *(text_element("p", note, "note") for note in line.notes),
        element("nav", *links) if links else "",
        css_class=" ".join(classes).strip(),
    )


def _details(handout: Handout, line: Line) -> str:
    """Return a line's further times."""
    step = line.step
    text_by_label = {
        "Window": line.window,
        "Promise": handout.briefing.arrival_span(step),
        "Wait": handout.wait(step),
        "Leave": "" if step.action == "end" else handout.moment(step.departure),
    }
    parts = [f"{label}\N{NO-BREAK SPACE}{text}" for label, text in text_by_label.items() if text]
    return " · ".join(parts)


def _marks(line: Line) -> str:
    return "".join(text_element("span", mark, "mark") for mark in line.marks)


def _links(handout: Handout, line: Line) -> list[str]:
    links = []
    position = handout.position(line.step)
    query = "{:.6f},{:.6f}".format(*position) if position else line.card.address
    if query:
        href = MAP_SEARCH + quote(query, safe=",", errors="replace")
        links.append(text_element("a", "Map", href=href, target="_blank", rel="noreferrer"))
    for phone in line.card.phones:
        dialled = NOT_DIALLED.sub("", phone)
        if DIALLABLE.fullmatch(dialled):
            links.append(text_element("a", f"Call {phone}", href=f"tel:{dialled}"))
        else:
            links.append(text_element("p", phone))
    for index, trip in enumerate(handout.loading_lists):
        if trip.depot_step is line.step:
            links.append(text_element("a", "Loading list", href=f"#loading-{index + 1}"))
    return links


def _loading_list(trip: LoadingList, index: int) -> str:
    items = []
    for line, goods in trip.items:
        order = "" if line.card.id == line.card.name else line.card.id
        description = element(
            "span",
            text_element("b", f"{line.step.number}. {line.card.name}"),
            "<br>",
            text_element("span", " · ".join(filter(None, [order, goods])) + " ", "faint"),
            _marks(line),
        )
        items.append(element("li", element("label", '<input type="checkbox">', description)))
    return text_element("h2", trip.heading, id=f"loading-{index + 1}") + element("ul", *items)
