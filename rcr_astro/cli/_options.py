"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

_OUTPUT, _READING = "Output", "Reading"
_TABLE_FORMATS = "csv, tsv, ecsv, fits, vot or xlsx, by the suffix"

TableFile = Annotated[str, typer.Argument(metavar="FILE", help="A table, or - for standard input.")]
ImageFile = Annotated[
    str, typer.Argument(metavar="IMAGE", help="A FITS image, or - for standard input.")
]
X = Annotated[str | None, typer.Option("--x", metavar="NAME", help="The column of x.")]
Y = Annotated[str | None, typer.Option("--y", metavar="NAME", help="The column of y.")]
Errors = Annotated[str | None, typer.Option(metavar="NAME", help="The column of error bars.")]
Method = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="auto, two-sided, one-sided, mixed, asymmetric or chauvenet."
    ),
]

Grow = Annotated[
    float | None,
    typer.Option(
        metavar="PIXELS", help="How far to grow sources; by default chosen from the data."
    ),
]

Json = Annotated[
    bool, typer.Option("--json", help="Print the result as JSON.", rich_help_panel=_OUTPUT)
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files that exist.", rich_help_panel=_OUTPUT)
]


def _file(help: str, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar="FILE", help=help, rich_help_panel=_OUTPUT)


TableOutput = Annotated[Path | None, _file(f"Write the table: {_TABLE_FORMATS}.", "--output", "-o")]
EitherOutput = Annotated[
    Path | None,
    _file(f"Write the table ({_TABLE_FORMATS}), or the image with its mask.", "--output", "-o"),
]
ImageOutput = Annotated[Path | None, _file("Write the result as FITS.", "--output", "-o")]
Plot = Annotated[Path | None, _file("Write a picture: png, pdf or svg, by the suffix.")]


def _reading(metavar: str, help: str, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=_READING)


Where = Annotated[
    list[str] | None,
    _reading(
        "TEST", "Use only the rows that pass, such as quality=0 or 'mag<12'. May be repeated."
    ),
]
Hdu = Annotated[str | None, _reading("NAME", "The image's FITS extension, by name or number.")]
Sheet = Annotated[
    str | None,
    _reading("NAME", "The FITS extension or workbook's sheet.", "--hdu", "--sheet"),
]
Delimiter = Annotated[str | None, _reading("CHAR", "What separates cells, or 'tab' or 'space'.")]
Decimal = Annotated[str | None, _reading("CHAR", "The decimal mark, . or , if it is in doubt.")]
Encoding = Annotated[str | None, _reading("NAME", "The text's code page, such as cp1251.")]
