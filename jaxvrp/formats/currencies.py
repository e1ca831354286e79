"""Recognise currencies, and choose the one in which an instance's prices are shown.

A currency is held as its ISO 4217 code, such as "GBP". A sign that several currencies share, such
as "$", stays a sign. No amount is ever converted.
"""

import re

from jaxvrp.errors import InputError, quoted

CODE_BY_SIGN = {
    "\u00a3": "GBP",
    "\u20ac": "EUR",
    "\u20b9": "INR",
    "US$": "USD",
    "R$": "BRL",
    "A$": "AUD",
    "AU$": "AUD",
    "C$": "CAD",
    "CA$": "CAD",
    "NZ$": "NZD",
    "MX$": "MXN",
}
CODES_BY_SHARED_SIGN = {
    "$": ("USD", "AUD", "BRL", "CAD", "HKD", "MXN", "NZD", "SGD"),
    "\u00a5": ("JPY", "CNY"),
}
SIGN_BY_CODE = {"GBP": "\u00a3", "EUR": "\u20ac", "INR": "\u20b9", "USD": "$", "BRL": "R$"}
# A heading may hold any three letters, so only these count as a currency there.
KNOWN_CODES = (
    "AED|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|INR|JPY|MXN|NOK|NZD|PLN|SEK|SGD|USD|ZAR"
)
SIGN = r"[A-Z]{0,2}\$|[\u20ac\u00a3\u00a5\u20b9]"
MENTION = re.compile(rf"{SIGN}|(?<![^\W\d_])(?i:{KNOWN_CODES})(?![^\W\d_])")
SIGN_OR_CODE = re.compile(rf"{SIGN}|[A-Za-z]{{3}}")


def parse_currency(text: object) -> str:
    """Return the currency that a sign or a code of three letters names, or raise `InputError`."""
    if not isinstance(text, str) or not SIGN_OR_CODE.fullmatch(text):
        raise InputError(
            f"--currency is {quoted(text)}; give a code of three letters, such as GBP, or a sign "
            "such as $"
        )
    return CODE_BY_SIGN.get(text, text.upper())


def currencies_in(text: str) -> list[str]:
    """Return the currencies that a cell or a heading mentions."""
    return [CODE_BY_SIGN.get(mention, mention.upper()) for mention in MENTION.findall(text)]


def choose_currency(source_by_currency: dict[str, str], stated: str | None) -> tuple[str, str]:
    """Return the currency to show, or "" for none, and a warning if the sources disagree.

    Args:
        source_by_currency: For each currency that the tables mention, a phrase that says where.
        stated: The value of `--currency`, which overrides the tables.
    """
    stated_currency = "" if stated is None else parse_currency(stated)
    sources = dict(source_by_currency)
    if stated_currency:
        sources.setdefault(stated_currency, "--currency")
    for sign, codes in CODES_BY_SHARED_SIGN.items():
        if not sources.keys().isdisjoint(codes):  # the code says which currency the sign means
            sources.pop(sign, None)
    if len(sources) < 2:
        return next(iter(sources), ""), ""
    listed = ", ".join(f"{currency} in {source}" for currency, source in sources.items())
    shown = f"as {stated_currency}" if stated_currency else "without a currency"
    return stated_currency, (
        f"the prices name several currencies: {listed}. They are added up unconverted, and shown "
        f"{shown}; convert them to one currency"
    )


def with_currency(number: str, currency: str) -> str:
    """Return a number after its currency, such as "$12.50" or "CHF 12.50"."""
    prefix = SIGN_BY_CODE.get(currency, currency)
    return f"{prefix} {number}" if prefix.isalpha() else prefix + number
