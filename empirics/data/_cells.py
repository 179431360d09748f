"""What a single cell holds: a number and how it is spelled, a missing value, or text."""

import re
from dataclasses import dataclass
from functools import lru_cache

Cell = str | float  # a float is a number that a workbook or an array stored as one
Row = list[Cell]


class Amount(float):
    """A workbook's number, with the currency that its cell format displays."""

    currency: str


@dataclass(frozen=True)
class Spelling:
    """How a number is written.

    `decimals` are the decimal marks under which the text is a number. For text such as 1,234,
    whose value depends on the decimal mark, `mark` is the mark in it. `currency` is the sign,
    code or name beside the digits, as written.
    """

    decimals: str
    mark: str
    currency: str


COUNT = r"(?:0|[1-9][0-9]{0,14})"
PADDING = " \t\r\n\x1a\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "–", "—", "."}
)
YES = {"1", "yes", "y", "true", "t", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"}
NO = {"0", "no", "n", "false", "f", "nein", "falsch", "non", "faux", "falso"}
UNCOMPUTED = "a formula with no saved result"
STORED_DATE = "date or time"  # precedes the count of days or seconds that a file stores for one
ROW_NAME = re.compile(
    r"(?i)(row[ _.]?)?(names?|id|index|no|nr|num|number)\.?|row|obs|#|x|\.\.\.1|unnamed: ?0"
    r"|respondent|participant|subject|.*([ _.-]id|(?-i:[a-z]I[dD]))"
)
_WIDE = re.compile("[\uff01-\uff5e]")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if chr(code) != "，"}
_CODES = (
    "USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|RON|RUB|UAH|TRY|"
    "INR|IDR|KRW|THB|VND|PHP|MYR|TWD|BRL|MXN|ARS|CLP|COP|ZAR|NGN|KES|ILS|AED|SAR"
)
CURRENCY = (
    rf"(?:US|CA|AU|NZ|HK|NT|MX|[ACRS])?\$|[£¥￥฿元円\u20a0-\u20c0]|(?i:{_CODES})"
    r"|(?:[kK]r|Fr|Rs|Rp|руб)\.?|zł|Kč|Ft"
)
_CURRENCY_NAMES = {
    "dollar": "$",
    "buck": "$",
    "us dollar": "USD",
    "euro": "EUR",
    "pound": "GBP",
    "quid": "GBP",
    "rupee": "INR",
    "yen": "JPY",
    "yuan": "CNY",
    "franc": "FR",
    "peso": "PESO",
}
_CURRENCY_NAME = f"(?i:(?:{'|'.join(_CURRENCY_NAMES)})s?)"
_SYNONYMS = {"€": "EUR", "£": "GBP", "₹": "INR", "US$": "USD", "ZŁ": "PLN", "KČ": "CZK"}
DIGITS = r"\d(?:[\d.,'’]|[ \xa0\u202f](?=\d{3}\b))*(?<=\d)"  # a number inside a longer text
_GAP = "[ \xa0\u2009\u202f]"
_SIGN = "[-+−]"


def _grammar(decimal: str, other: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    separator = f"(?:[{other}'’]|{_GAP})"
    thousands = rf"[1-9]\d{{0,2}}(?P<a>{separator})\d{{3}}(?:(?P=a)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    digits = (
        rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE]{_SIGN}?\d+)?"
        rf"|(?:\d+|{thousands}{lakhs})(?:{point}(?:\d+|[-–]))?"
    )
    return re.compile(
        rf"(?P<sign>{_SIGN})?(?:(?P<before>{CURRENCY}){_GAP}*(?(sign)|{_SIGN}?))?"
        rf"(?P<digits>{digits})(?(before)|(?:{_GAP}*(?P<after>{CURRENCY}))?)"
        rf"(?(after)|(?:{_GAP}*(?P<name>{_CURRENCY_NAME}))?)",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def trim(text: str) -> str:
    """The text without the spaces, visible or not, around it."""
    return text.strip(PADDING)


def narrow(text: str) -> str:
    """The text with full-width digits, letters and signs as their ASCII forms.

    A full-width comma may separate thousands or columns, but is never a decimal mark.
    """
    if text.isascii() or not _WIDE.search(text):
        return text
    return re.sub(r"，(?=\d{3}(?!\d))", ",", text).translate(_NARROW)


@lru_cache(maxsize=4096)
def spelling(text: str) -> Spelling | None:
    """How the text spells a number, or None if it does not."""
    text = narrow(trim(text))
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus sign
        text = "-" + text[1:-1]
    matches = {mark: m for mark, grammar in _GRAMMARS.items() if (m := grammar.fullmatch(text))}
    if not matches:
        return None
    match = next(iter(matches.values()))
    sign, name = match["before"] or match["after"] or "", match["name"]
    if sign and name and (len(sign) > 1 or currency_code(sign) != currency_code(name)):
        return None  # "$10 dollars" is an amount, but "$10 euros" is not
    inside = [mark for mark in matches if mark in match["digits"]]
    return Spelling(
        decimals="".join(matches),
        mark=inside[0] if inside and len(matches) == 2 else "",
        currency=name or sign,
    )


def currency_code(sign: str) -> str:
    """One name for the ways of writing a currency."""
    if named := _CURRENCY_NAMES.get(sign.lower().removesuffix("s")):
        return named
    sign = sign.upper().rstrip(".")
    return _SYNONYMS.get(sign, sign)


def is_number(cell: Cell) -> bool:
    return spelling(cell) is not None if isinstance(cell, str) else cell == cell


def is_count(cell: Cell) -> bool:
    """Whether a float keeps all that a cell says: not so for 007, 1.10 or sixteen digits."""
    return re.fullmatch(COUNT, text_of(cell)) is not None


def is_missing(cell: Cell) -> bool:
    return narrow(trim(cell)).lower() in _MISSING if isinstance(cell, str) else cell != cell


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not trim(cell)


def is_text(cell: Cell) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_infinite(cell: Cell) -> bool:
    return trim(str(cell)).lower().lstrip("+-−") in ("inf", "infinity", "∞")


def resembles_number(cell: Cell) -> bool:
    """Whether text is more likely a mistyped number than a name, as 12.5O and l2.5 are."""
    start = rf"(?:[^\w#]|{CURRENCY})*(?:[lIOo][.,]?)?\d|[a-z]{{1,2}}\d+[.,]\d+$"
    return is_infinite(cell) or re.match(start, trim(str(cell))) is not None


def text_of(cell: Cell) -> str:
    """A cell as text, with a whole number written as an integer."""
    if isinstance(cell, str):
        return trim(cell)
    return repr(float(cell)).removesuffix(".0") if cell == cell else ""


def extent(row: Row) -> int:
    """The length of a row without its trailing empty cells."""
    return next((i for i in range(len(row), 0, -1) if not is_empty(row[i - 1])), 0)
