"""Files as people save them give the clean file's values, or a message that names the cause."""

import io
import math

import pytest

from verify import InputError
from verify.data.cautions import Cautions
from verify.data.lines import MAX_LINE, Lines
from verify.data.reader import Column

CLEAN = "year,flow\n1871,1120.5\n1872,-0.25\n1873,963\n"
VALUES = [1120.5, -0.25, 963]


class Trickle(io.BytesIO):
    """A stream that gives one byte at a time."""

    def read1(self, size=-1):
        return self.read(1)

    def seekable(self):
        return False


def column_of(content, column=None, label=None, decimal=None, encoding=None, stream=io.BytesIO):
    data = content.encode() if isinstance(content, str) else content
    cautions = Cautions()
    found = Column(
        Lines(stream(data), "data.csv", encoding), column, label, decimal, False, cautions
    )
    found.cautions = cautions
    return found


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
@pytest.mark.parametrize("column", ["flow", " FLOW", "2"])
@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
        ),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n", "\n \n,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ", "   ", ",\t", ",\xa0")),
        *(CLEAN.replace(",", mark).replace(".", ",") for mark in (";", "\t", " ")),
        ("Débit à Assouan\n" + CLEAN).encode("cp1252"),
        ("Расход Нила\n" + CLEAN).encode("cp1251"),
        *(
            title + CLEAN
            for title in (
                "Nile flow\n",
                "Flow\n\n",
                "Nile, 1871\nsource: Cobb\n",
                "Station,1234\n",
                "Report 2024,\n,\n",
                "2024-01-05\n",
                "sep=,\n",
                "# flow by year\n",
                "# ",
            )
        ),
        "```csv\n" + CLEAN + "```\n",
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("flow\n", "flow\n,-\n"),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN.replace("1120.5", '"1,120.5"'),
        CLEAN.replace("1120.5", "1 120.5"),
        CLEAN.replace("1120.5", "1.1205E+03"),
        CLEAN.replace("963", "\uff19\uff16\uff13"),
        'year,flow\n1871,"1120,5"\n1872,"-0,25"\n1873,963\n',
        "year;flow\n1871;1.120,5\n1872;-0,250\n1873;963\n",
        '"year","flow","note"\n"1871","1120.5","a\nb"\n1872,-0.25,"5"" pipe, wet"\n1873,963\n',
    ],
)
def test_saved_forms_of_one_table(content, column, stream):
    found = column_of(content, column, stream=stream)
    assert [(value, found.label) for value in found] == list(
        zip(VALUES, ["1871", "1872", "1873"], strict=True)
    )


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
@pytest.mark.parametrize(
    "content",
    [
        "1120.5\n-0.25\n963\n",
        " 1120.5\t\n\n-0.25 \n963",
        "flow\n1120,5\n-0,25\n963\n",
        'Report\n""\nflow (m3/s)\n1120.5\n-0.25\n963\n',
        "Nile, 1871\nsensor 1\n1120.5\n-0.25\n963\n",
        "# flow, daily\n1120.5\n# a remark\n-0.25\n963\n",
        "Jan,1120.5\nFeb,-0.25\nMar,963\n",
        "2024-01-01 12:00;1120,5\n2024-01-02 12:00;-0,25\n2024-01-03 12:00;963\n",
        "date,flow,note\n1 Jan,1120.5,a\tb\n2 Jan,-0.25,\n3 Jan,963,\n",
        "date,flow,note\n1/1/24,1120.5,\n1/2/24,-0.25,\n1/3/24,963,\n",
    ],
)
def test_the_only_numeric_column_needs_no_name(content, stream):
    assert list(column_of(content, stream=stream)) == VALUES


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("x\n1,234\n0,5\n", {}, [1.234, 0.5]),
        ("x\n1,234\n1,000.5\n", {}, [1234, 1000.5]),
        ("x\n1,234\n", {"decimal": ","}, [1.234]),
        ("x\n1,234\n", {"decimal": "."}, [1234]),
        ("x\n1.234\n", {}, [1.234]),
        ("t;x\na;1.234\nb;0.5\n", {}, [1.234, 0.5]),
        ("1,5\n2,5\n", {"decimal": ","}, [1.5, 2.5]),
        ("1,5\n2,5\n", {"column": "1"}, [1, 2]),
        ("Nile\n1871,5\n1872,6\n", {"column": "2"}, [5, 6]),
        (",0\n0,7\n1,8\n", {"column": "2"}, [7, 8]),
        ("x,X\n1,2\n", {"column": "X"}, [2]),
        ("failed\nTRUE\nfalse\n", {}, [1, 0]),
        ("a,Débit\n1,2\n".encode("cp1252"), {"column": "DE\u0301BIT"}, [2]),
        ("a,Нил\n1,2\n".encode("cp1251"), {"column": "Нил", "encoding": "cp1251"}, [2]),
    ],
)
def test_what_settles_a_reading(content, options, values):
    assert list(column_of(content, **options)) == values


@pytest.mark.parametrize("content", ["x\nNA\n1\n", 'x\n""\n1\n', "#N/A\n1\n", "t,x\na,\nb,1\n"])
def test_a_missing_first_value_is_a_row(content):
    first, second = column_of(content)
    assert math.isnan(first) and second == 1


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (CLEAN.replace("year", "rain"), None, r"2 numeric columns \('rain', 'flow'\).*--column"),
        ("rain,flow\n1871,\n1872,5\n", None, "2 numeric columns"),
        ("year,flow\n1871,low\n1872,5\n", None, "row 1 .*'low' is not a number"),
        ("1,5\n2,5\n", None, "2 numeric columns.*decimal commas"),
        ("x\n1,234\n7\n", None, "row 1 .*'1,234' is ambiguous.*--decimal"),
        ("x\n0.5\n1,234\n", None, "row 2 .*ambiguous"),
        ("t;x\na;1.120\nb;963\n", None, "'1.120' is ambiguous"),
        ("x\n0.5\n0,5\n", None, "row 2 .*decimal mark"),
        ("year,flow\n1871,1120,5\n", "flow", "row 1 .*3 cells"),
        (CLEAN, "level", "no column 'level'; give one of 'year', 'flow'"),
        (CLEAN, "3", "a number from 1 to 2"),
        ("1,2\n", "flow", "no header"),
        ("x,x\n1,2\n", "x", "2 columns named"),
        (CLEAN + "Total,2083\n", "flow", "row 4 .*summary"),
        ("x\n#DIV/0!\n1\n", None, "row 1 .*not a number"),
        ("x\nabout 1.5\n1\n", None, "row 1 .*not a number"),
        ("1.5x\n1\n", None, "row 1 .*not a number"),
        ("date,x\n2024-01-01,low\n2024-01-02,1\n", None, "row 1 .*'low' is not a number"),
        ("x\r\n1\r\n\r\n1_0\r\n", None, r"row 2 \(line 4 of data.csv\)"),
        ('t,x\n"a,1\nb,2\n', "x", "line 2 .*quote"),
        ("", None, "no observations"),
        ("year,flow\n", "flow", "no observations"),
        (b"PK\x03\x04\x14", None, "not a text file"),
        pytest.param("1 " * MAX_LINE, None, "longer than the limit", id="one huge line"),
    ],
)
def test_the_message_names_the_cause(content, column, message):
    with pytest.raises(InputError, match=message):
        list(column_of(content, column))


def test_labels():
    table = '"","site","year","x"\n"1","K\xf6ln",1871,5\n'.encode("cp1252")
    for label, expected in ((None, "K\xf6ln"), ("year", "1871")):
        found = column_of(table, "x", label)
        assert [found.label for _ in found] == [expected]


def test_commas_under_one_name_come_with_a_note():
    assert "read as one number" in "".join(column_of("Nile\n1871,1120\n").cautions)
    assert not list(column_of("x\n0,5\n").cautions)


@pytest.mark.parametrize(
    ("head", "column"),
    [(b"9\n", None), (b"9\r", None), (b"t,x\r\n12:00,9\r\n", None), (b"t,x\n1,9\n", "x")],
)
def test_a_live_stream_is_not_read_past_the_row(head, column):
    stream = Trickle(head + b"0\n" * 9)
    assert next(iter(Column(Lines(stream, "-", None), column, None, None, False, Cautions()))) == 9
    assert stream.tell() <= len(head)
