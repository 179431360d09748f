"""The flags that several commands share."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    from empirics.data import FileFormat

Jobs = Annotated[
    int | None, Option(help="Processes to use; -1 for all cores.", show_default="as needed")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


def _sample(text: str) -> Any:
    return Option(help=text, metavar="COL", rich_help_panel="Amounts that people would pay")


Column = Annotated[
    str | None,
    _sample("Their column, or lower,upper. A COL is a name, a part of one, or a number from 1."),
]


def _test(text: str, *flags: str, metavar: str | None = "COL") -> Any:
    return Option(*flags, help=text, metavar=metavar, rich_help_panel="A price test")


Price = Annotated[str, _test("The column of prices; double-bounded, two: bid1,bid2.")]
Accepted = Annotated[str, _test("The column of answers or counts; double-bounded, two.")]
Offered = Annotated[str | None, _test("With one row a price: how many saw it.")]
Refused = Annotated[str | None, _test("Or how many refused it.")]
Share = Annotated[str | None, _test("Or the share or percentage who accepted.")]
Ladder = Annotated[bool, _test("One column a price, named for it.", "--ladder", metavar=None)]
Steps = Annotated[str | None, _test("Or the ladder's columns and prices.", metavar="COL=PRICE,...")]
Yes = Annotated[str | None, _test("The answers that mean accepted.", metavar="A,B")]
TwoSided = Annotated[bool, _test("Refusals bound demand from above.", "--two-sided", metavar=None)]


def _rows(text: str, metavar: str = "COL") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="The file's rows")


Weight = Annotated[str | None, _rows("A column that counts the people in each row.")]
Cost = Annotated[float, Option(help="What each sale costs. Every revenue is then net of it.")]
Person = Annotated[str | None, _rows("Whose row it is: take each person's answers together.")]
Repeats = Annotated[
    str | None, _rows("With --person: only the first answer, or any yes, counts.", "first|any")
]
Where = Annotated[list[str] | None, _rows("Use only these rows. Repeatable.", "COL=VALUE")]
By = Annotated[str | None, _rows("Advise separately for each value of this column.")]


def _file(text: str, *flags: str, metavar: str | None = None) -> Any:
    panel = "File format (detected unless given)"
    return Option(*flags, help=text, metavar=metavar, rich_help_panel=panel)


Decimal = Annotated[str | None, _file("Decimal mark: . or ,")]
Encoding = Annotated[str | None, _file("Such as utf-8 or cp1252.")]
Delimiter = Annotated[str | None, _file("Such as ; or tab.")]
Sheet = Annotated[str | None, _file("The workbook's sheet.")]
Header = Annotated[bool | None, _file("Whether a row names the columns.", "--header/--no-header")]
Missing = Annotated[list[str] | None, _file("Words and codes for no answer.", metavar="A,B")]


def file_format(
    decimal: Decimal,
    encoding: Encoding,
    delimiter: Delimiter,
    sheet: Sheet,
    header: Header,
    missing: Missing,
) -> "FileFormat":
    from empirics.data import FileFormat

    return FileFormat(decimal, encoding, delimiter, sheet, header, ",".join(missing or []))


def numbers(text: str, flag: str, example: str, separator: str = ",") -> list[float]:
    try:
        return [float(part) for part in text.replace("∞", "inf").split(separator)]
    except ValueError:
        raise ValueError(f"cannot read {flag} {text}; write it like {flag} {example}") from None
