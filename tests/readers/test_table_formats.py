"""Formats other than plain text, the limits, and the look-up of columns."""

import gzip
import io
import re
import zipfile

import astropy.units as u
import numpy as np
import openpyxl
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from rcr_astro.readers import ReadError, parse_table, read_table, table_bytes

VOTABLE = """<?xml version="1.0" encoding="UTF-16"?>
<VOTABLE version="1.4"><RESOURCE><TABLE nrows="99999999999">
<FIELD name="flux" ID="c1" datatype="double" unit="Jy"/>
<DATA>{}</DATA></TABLE></RESOURCE></VOTABLE>"""


def as_bytes(*hdus):
    fits.HDUList(list(hdus)).writeto(stream := io.BytesIO())
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("format", ["fits", "ascii.ecsv", "ascii.ipac", "ascii.mrt"])
def test_astropy_formats_keep_masks_and_units(format, tmp_path):
    flux = MaskedColumn([1.5, 2.5, 3.5], mask=[False, True, False], unit="Jy")
    Table({"n": [1, 2, 3], "flux": flux}).write(tmp_path / "misnamed.csv", format=format)
    table = read_table(tmp_path / "misnamed.csv")
    assert_array_equal(table.numbers("FLUX"), [1.5, np.nan, 3.5])
    assert table.unit("flux") == u.Jy
    assert table.notes == ["column 'flux': 1 row without a finite value (row 2)"]


def test_sextractor_catalogue():
    table = parse_table("#   1 NUMBER  Running number\n#   2 FLUX_AUTO  Flux [count]\n1 2.5\n2 3.5")
    assert_array_equal(table.numbers("flux_auto"), [2.5, 3.5])


def test_votable_in_utf16_with_a_false_row_count():
    text = VOTABLE.format("<TABLEDATA><TR><TD>1.5</TD></TR><TR><TD/></TR></TABLEDATA>")
    assert_array_equal(read_table(text.encode("utf-16")).numbers("flux"), [1.5, np.nan])


def test_a_votable_fetches_nothing(tmp_path):
    (other := tmp_path / "other.bin").write_bytes(np.ones(1, ">f8").tobytes())
    with pytest.raises(ReadError, match="outside itself"):
        parse_table(VOTABLE.format(f'<BINARY><STREAM href="{other.as_uri()}"/></BINARY>'))


def test_times_text_and_arrays_in_typed_columns():
    source = QTable(
        {
            "time": Time([60000.0, 60001.5], format="mjd"),
            "word": ["1.5", "n/a"],
            "pair": [[1, 2], [3, 4]],
            "place": SkyCoord([1, 2], [3, 4], unit="deg"),
        }
    )
    table = read_table(table_bytes(source, "ecsv"))
    assert table.numeric_names == ["time", "word", "place.ra", "place.dec"]
    assert_array_equal(table.numbers("time"), [60000, 60001.5])
    assert_array_equal(table.numbers("word"), [1.5, np.nan])
    with pytest.raises(ReadError, match="one real number in each row"):
        table.numbers("pair")


def test_fits_extensions():
    first, second = (fits.BinTableHDU(Table({"a": [n]}), name=f"T{n}") for n in (1, 2))
    data = as_bytes(fits.PrimaryHDU(), first, second)
    assert read_table(data).notes == ["read extension 1 (T1, table), the first of 2"]
    assert read_table(data, sheet="t2").numbers() == read_table(data, sheet="2").numbers() == 2
    with pytest.raises(ReadError, match=r"no table in extension '0': .* 1 \(T1, table\)"):
        read_table(data, sheet="0")
    with pytest.raises(ReadError, match="cut short"):
        read_table(data[: 2 * 2880 + 4])


def test_a_spectrum_is_a_table():
    header = fits.Header(
        {"CTYPE1": "WAVE", "CUNIT1": "Angstrom", "CRPIX1": 1, "CRVAL1": 5000, "CDELT1": 2}
    )
    header["BUNIT"] = "Jy"
    table = read_table(as_bytes(fits.PrimaryHDU(np.array([7.0, 8.0]), header)))
    assert_allclose(table.numbers("axis"), [5000, 5002])
    assert_array_equal(table.numbers("value"), [7, 8])
    assert (table.unit("axis"), table.unit("value")) == (u.AA, u.Jy)
    header["DC-FLAG"] = 1
    assert read_table(as_bytes(fits.PrimaryHDU(np.ones(2), header))).names == ["pixel", "value"]


def test_workbook_with_a_cover_a_title_and_a_margin():
    rows = [[None, "Night 3"], [], [None, "x", "y"], [None, 1, 0.1], [None, 2], [None, 3, "2.5"]]
    data = workbook(Cover=[["Year", 2024]], Data=[*rows, [None, "Total", 2.6]], Empty=[])
    table = read_table(data)
    assert_array_equal(table.numbers("y"), [0.1, np.nan, 2.5])
    assert table.locate(1) == "row 5"
    assert "read sheet 'Data' of 'Cover', 'Data', 'Empty'" in table.notes
    assert len(read_table(data, sheet="data")) == len(read_table(data, sheet="2")) == 3
    with pytest.raises(ReadError, match="no sheet 'Other'"):
        read_table(data, sheet="Other")
    with pytest.raises(ReadError, match="'Empty' is empty"):
        read_table(data, sheet="Empty")


def test_formulas_give_their_saved_values_or_are_named():
    data = workbook(Data=[["x", "y"], [1, 2], [2, "=A3*2"], [3, 6]])
    with pytest.raises(ReadError, match=r"row 3: '=A3\*2' in column 'y' is not a number"):
        read_table(data).numbers("y")
    source, saved = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>4</v>", source.read(name)))
    assert_array_equal(read_table(saved.getvalue()).numbers("y"), [2, 4, 6])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"PK\x03\x04junk", {}, "not a readable xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", {}, "old or locked Excel"),
        (b"SIMPLE  = junk", {}, "not a readable FITS file"),
        (b"\x1f\x8bjunk", {}, "not a readable gzip"),
        (b"# %ECSV 1.0\n# ---\n# {{", {}, "not a readable ECSV"),
        (b"<VOTABLE></VOTABLE>", {}, "holds no table"),
        (VOTABLE.format("<TABLEDATA/>").encode(), {}, "no rows"),
        (bytes(range(256)) * 4, {}, "neither text"),
        (b"1\n2", {"encoding": "klingon"}, "unknown encoding"),
        (b"\xff\n2", {"encoding": "ascii"}, "not valid ascii"),
        (b"1\n2", {"decimal": ";"}, "decimal mark must be"),
        (b"1\n2", {"delimiter": "::"}, "one character"),
        (b"#\n" * 10_001 + b"1\n2", {}, "within the first 10,000 lines"),
        (b"1\n2", {"sheet": "1"}, "the file is text"),
        (b"1\n2\n3", {"max_rows": 2}, "limit of 2 rows"),
        (b"1 2 3 4", {"max_rows": 2}, "limit of 2 rows"),
        (b"1\n2\n3", {"max_bytes": 4}, "larger than the limit"),
        (gzip.compress(b"1\n" * 10**6), {"max_bytes": 10**5}, "limit of 0.1 MB"),
        ((b"1," * 10_001 + b"\n") * 2, {}, "10,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, options, message):
    with pytest.raises(ReadError, match=message):
        read_table(data, **options)


def test_column_look_up():
    table = parse_table("B,b,Flux Err (mJy),2,name\n1,2,3,4,x")
    assert [table.find(name) for name in ("B", "b", "2")] == ["B", "b", "2"]
    assert {table.find(name) for name in ("flux_err", "FLUX ERR (mJy)", "3")} == {"Flux Err (mJy)"}
    with pytest.raises(ReadError, match="could be 'B', 'b'"):
        table.find("B ")
    with pytest.raises(ReadError, match="no column '6': the table has 'B', 'b'"):
        table.find("6")
    with pytest.raises(ReadError, match="choose a column"):
        table.numbers()


def test_error_bars_come_in_the_unit_of_their_values():
    table = parse_table("flux (Jy),a (mJy),b (%),c (s),d\n1,20,3,4,5")
    assert table.numbers("a", unit_of="flux") == 0.02
    assert table.numbers("c", unit_of="flux") == 4
    assert table.numbers("d", unit_of="flux") == 5
    assert "converted from mJy to Jy" in table.notes[0]
    assert "does not convert" in table.notes[1]
    with pytest.raises(ReadError, match="percent"):
        table.numbers("b", unit_of="flux")


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("file", "name", "column"),
    [
        ("radio/gb20m_moon_raw.txt", "XX1", 6),
        ("radio/gb20m_psr_b0329_cal.txt", "sweeps", 8),
        ("spectra/gb20m_hi_gl32.txt", "freq2", 3),
    ],
)
def test_green_bank_files(real_data, file, name, column):
    expected = np.loadtxt(real_data / file)[:, column]
    assert_array_equal(read_table(real_data / file).numbers(name), expected)
