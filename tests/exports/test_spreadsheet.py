import codecs
import csv
import io

import pytest

from service.exports.spreadsheet import csv_response, csv_text


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+2", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", 'a;"=1', "\uff1d1"])
@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_starts_a_formula_whatever_separator_the_spreadsheet_expects(text, separator):
    written = csv_text([text], [[text]])
    cells = [cell for row in csv.reader(io.StringIO(written, newline=""), delimiter=separator) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@\uff1d")) for cell in cells)


def test_numbers_and_ordinary_text_are_left_alone():
    assert (
        csv_text(["a"], [[-1.5, None, "06", "Korea, South", "2020-01"]]) == 'a\r\n-1.5,,06,"Korea, South",2020-01\r\n'
    )


def test_only_text_with_accents_gets_a_byte_order_mark():
    assert csv_response("x", ["a"], [["Metan"]]).body == b"a\r\nMetan\r\n"
    assert csv_response("x", ["a"], [["Metán"]]).body.startswith(codecs.BOM_UTF8)


def test_the_files_name_cannot_break_out_of_its_header():
    assert csv_response('a"\r\nb', ["a"], []).headers["content-disposition"] == 'attachment; filename="a___b.csv"'
