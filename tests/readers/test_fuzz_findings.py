"""Inputs on which fuzz/fuzz_reader.py made the reader or the writer fail."""

import pytest
from astropy.table import Table

from rcr_astro.readers import ReadError, parse_table, read_table, table_bytes


@pytest.mark.parametrize("format", ["csv", "ecsv", "fits", "vot", "xlsx"])
def test_fits_text_that_is_not_ascii(format):
    data = table_bytes(Table({"name": ["Troms@", ""], "y": [1.5, 2.5]}), "fits")
    table = read_table(data.replace(b"Troms@", b"Troms\xf8"))
    back = read_table(table_bytes(table.to_table(), format))
    assert back.text("name")[0].startswith("Troms") and list(back.numbers("y")) == [1.5, 2.5]


def test_a_lone_quotation_mark_above_tabs():
    with pytest.raises(ReadError, match="line 1: a quotation mark is not closed"):
        parse_table('"\n1\t2\n3\t4\n5\t6')
