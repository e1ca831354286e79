"""Build HTML pages that have no script and load nothing, and in which users' text stays text."""

from html import escape

from jaxvrp.report.sheets import xml_safe

CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def element(tag: str, *markup: str, css_class: str = "", **attributes: str) -> str:
    """Return an element around markup, which is not escaped. Empty attributes are left out."""
    pairs = {"class": css_class, **attributes}.items()
    written = "".join(f' {name}="{escape(value)}"' for name, value in pairs if value)
    return f"<{tag}{written}>{''.join(markup)}</{tag}>"


def text_element(tag: str, text: str, css_class: str = "", **attributes: str) -> str:
    """Return an element that shows a text exactly as it is."""
    return element(tag, escape(xml_safe(text)), css_class=css_class, **attributes)


def document(title: str, style: str, body: str) -> str:
    """Return a whole page. The title is text, the style is CSS, and the body is markup."""
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',  # without it, a browser asks the server for an icon
        text_element("title", title),
        element("style", style),
        f"</head><body>{body}</body></html>\n",
    ]
    return "\n".join(lines)
