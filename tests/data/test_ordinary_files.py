"""Ordinary files are read from the right column and rows, or a warning or an error says why not."""

import datetime
import io
import re

import pytest

import verify
from tests.data.test_detect_files import Trickle, column_of
from verify import InputError

LEVELS = [10.2, 9.1, 10.8, 9.6, 10.1, 9.9, 10.4, 9.3, 13.9, 14.2, 13.6, 14.4]
MONDAY = datetime.date(2025, 3, 3)


def table(header, row, levels=LEVELS, days=range(12)):
    dates = (MONDAY + datetime.timedelta(day) for day in days)
    rows = (
        row.format(x=x, n=i + 1, i=i, date=date, year=2001 + i, id=7919 * i % 101)
        for i, (x, date) in enumerate(zip(levels, dates, strict=False))
    )
    return "\n".join([header, *rows]) + "\n"


CLEAN = table("date,level", "{date},{x}")


@pytest.fixture(scope="module")
def detect(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data.csv"

    def run(content, laws=("normal:10,1", "normal:14,1"), **options):
        path.write_text(content, encoding="utf-8")
        return verify.detect(path, *laws, rule="cusum", threshold=20, **options)

    return run


@pytest.mark.parametrize(
    ("header", "row", "label"),
    [
        ("date,level", "{date},{x}", "2025-03-11"),
        ("week,level", "{n},{x}", "9"),
        ("week,level\n-,-", "{n},{x}", "9"),
        ("year,level", "{year},{x}", "2009"),
        ("level,whatever", "{x},{i}", "8"),
        ("Sample ID,level", "{id},{x}", "25"),
        ("No,level", "{n},{x}", "9"),
        ("", "{n} {x}", "9"),
        ("time (s),level", "{i}.5,{x}", "8.5"),
        ("year,month,level", "2025,{n},{x}", "9"),
        (",level", "{i},{x}", "8"),
        ('"","level"', '"{n}",{x}', "9"),
        ('"level"', '"{n}" {x}', "9"),
        ('"date" "level"', '"{n}" "{date}" {x}', "2025-03-11"),
        ("level", "{n}\t{x}", "9"),
        ("site,date,level", "north,{date},{x}", "2025-03-11"),
        ("row,date,level", "{n},{date},{x}", "2025-03-11"),
        ("batch,date,level", "B{id},{date},{x}", "B25"),
        ("date,sex,level", "{date},Total,{x}", "2025-03-11"),
        ("date,rating,level", "{date},average,{x}", "2025-03-11"),
        ("date,time,level", "2025-03-03,{n}:00,{x}", "2025-03-03"),
        ("date,level", "{date:%Y%m%d},{x}", "20250311"),
        ("date,4711", "{date},{x}", "2025-03-11"),
        ("Report,\ndate,4711", "{date},{x}", "2025-03-11"),
        ("sampled,4711", "{date},{x}", "2025-03-11"),
        ("station,4711", "S{n},{x}", "S9"),
        ("day,level", "{n} days,{x}", "9 days"),
        ("| week | level |\n|---|---|", "| {n} | {x} |", "9"),
        ("NO", "{x}", None),
    ],
)
def test_a_clean_file_needs_no_option_and_gives_no_warning(detect, header, row, label):
    content = table(header, row)
    result = detect(content, restart=True)
    assert (result.alarms[0][:3], result.warnings) == ((9, label, 13.9), ())
    assert result.observations == 12
    if "level" in header:
        assert result.column == "level"
        assert detect(content, column="level").alarms[0][:3] == (9, label, 13.9)


@pytest.mark.parametrize(
    ("cell", "unit"),
    [("{x}%", "%"), ("${x}", "$"), ("{x} €", "€"), ("{x} mg/L", "mg/L"), ("{x}°C", "°C")],
)
@pytest.mark.parametrize("header", ["week,level", "week\tlevel", "level"])
def test_a_unit_is_dropped_and_named(detect, header, cell, unit):
    result = detect(table(header, header.replace("week", "{n}").replace("level", cell)))
    assert (result.column, result.alarms[0].index, result.alarms[0].value) == ("level", 9, 13.9)
    assert [warning.split()[0] for warning in result.warnings] == [repr(unit)]


def test_amounts_keep_their_signs():
    found = column_of('x\n"$1,200.50"\n-$3\n$-4\n($5.00)\n')
    assert list(found) == [1200.5, -3, -4, -5]


@pytest.mark.parametrize("answers", [("No", "Yes"), ("n", "Y")])
def test_yes_and_no(detect, answers):
    content = table("case,infected", "{n},{x}", [answers[i >= 8] for i in range(12)])
    result = detect(content, ("bernoulli:0.1", "bernoulli:0.6"))
    assert (result.column, result.alarms[0].index) == ("infected", 10)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("week,level", "{n},{x} widgets"), "'week' only numbers the rows.*'10.2 widgets'"),
        (table("week,level", "{n},NA"), "'level' is all missing"),
        (table("week,low,high", "{n},{x},{x}"), r"2 numeric columns \('low', 'high'\)"),
        (table("store,sales", "17,${x}"), "2 numeric columns"),
        ("level\n10.2 kg\n900 g\n", "row 2 .*'900 g' is unlike .*'kg'"),
        ("level\n10.2%\n0.1\n", "row 2 .*'0.1' is unlike"),
        ("level\n10.2\n9\nno\n", "row 3 .*'no' is unlike"),
        ("level\nND\nND\n10.8\n", "line 2 .*'ND'"),
        ("level\nND\n10.8\n", "line 2 .*'ND'"),
        ("level\nbroken\nbroken\n10.8\n", "line 2 .*'broken'"),
        ("site,level\nnorth,low\nnorth,10.8\n", "line 2 .*'low'"),
        ("date,note,level\n2025-03-01,ok,10\n,Total,79.4\n", "'Total' marks a summary"),
        ("date,note,level\n2025-03-01,ok,10\n2025-03-01,TOTAL,79\n", "'TOTAL' marks a summary"),
        ("date,level\n2025-03-01,10\nTotal 2025,79.4\n", "'Total 2025' marks a summary"),
        ("week,level\n1,10\n2,10\nMax,79.4\n", "'Max' marks a summary"),
        (table("date,level", "{date},{x}", days=range(12, 0, -1)), "newest first.*--reverse"),
        (table("date,level", "{date:%d/%m/%Y},{x}", days=range(9, 0, -1)), "newest first"),
        ("year,level\n2003,10\n2002,10\n2001,10\n", "newest first"),
        ('[\n {\n  "level": 10.2\n }\n]\n', "is JSON"),
        ('{"level": 10.2}\n{"level": 9.1}\n', "is JSON"),
        ("[10.2, 9.1]\n", "is JSON"),
    ],
)
def test_what_is_in_doubt_is_refused(detect, content, message):
    with pytest.raises(InputError, match=message):
        detect(content)


def test_missing_values(detect):
    result = detect(CLEAN.replace("9.6", ":").replace("9.1", ".."), skip_missing=True)
    assert (result.alarms[0].index, result.skipped, result.warnings) == (9, 2, ())
    with pytest.raises(InputError, match="all 12 values are missing"):
        detect(table("date,level", "{date},NA"), column="level", skip_missing=True)


def test_reverse_reads_a_long_file_oldest_first(detect):
    header, *rows = table("date,level", "{date},{x}", [10] * 9000 + [14], range(9001)).split()
    result = detect("\n".join([header, *rows[::-1]]), reverse=True)
    assert (result.alarms[0][:2], result.warnings) == ((9001, rows[-1][:10]), ())
    with pytest.raises(InputError, match="leave out --reverse"):
        detect(CLEAN, reverse=True)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (table("date,level,change", "{date},{x},{id}%"), "column 'change' may hold data"),
        (table("date,level,lead", "{date},{x},<0.5"), "column 'lead' may hold data"),
        (table("level,late", "{x},", [10] * 300, range(300)) + "10,5\n", "column 'late' may hold"),
        ("x\n8\n9\n10\n11\n12\n", "looks like a row counter"),
        ("level\nbroken\n10.2\n", "'broken', is taken for the header"),
        ("week,level\n3,10\n2,10\n1,10\n", "'week' counts down"),
        (CLEAN + ",11\n", "if it is a total or a footnote, remove line 14"),
        (CLEAN + "Source: our own\n", "if it is a total or a footnote"),
    ],
)
def test_what_is_passed_over_is_named(detect, content, warning):
    (found,) = detect(content, restart=True, skip_missing=True).warnings
    assert warning in found


WEEKDAYS = [day for day in range(40) if day % 7 < 5]


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y"])
@pytest.mark.parametrize(
    ("days", "warning"),
    [
        (range(30), None),
        (WEEKDAYS, None),
        (WEEKDAYS[4:9], None),
        (range(0, 200, 7), None),
        ([-2, 29, 59, 90, 120, 151, 182, 212, 243, 273, 304, 335, 363], None),  # months
        ([0, 3, 4, 15, 23, 60, 62, 90], None),  # events
        ([0, 1, 2, 3, 14, 15, 16], "row 5 .* gap"),
        ([0, 14, 15, 16, 17], "row 2 .* gap"),
        ([*range(19), 21, 22], "row 20 .* gap"),  # a weekend, in a series that has them
        ([0, 1, 1, 2], "row 3 .* same date"),
        ([0, 1, 2, 3, 4, -9], "row 6 .* earlier"),
    ],
)
def test_dates(days, warning, form, stream):
    content = table("date,level", f"{{date:{form}}},{{x}}", [10.5] * 40, days)
    found = column_of(content, stream=stream)
    for _ in found:
        found.review(1)
    assert len(list(found.cautions)) == (warning is not None)
    assert all(re.match(warning, text) for text in found.cautions)


def test_office_hours_leave_no_gap(detect):
    rows = [f"2025-03-{3 + day:02} {h:02}:00,10" for day in WEEKDAYS[:15] for h in range(9, 17)]
    assert detect("\n".join(rows)).warnings == ()
    assert "row 100 " in detect("\n".join(rows[:99] + rows[100:])).warnings[0]


@pytest.mark.parametrize(
    "head",
    [
        "date,level,note\n2025-03-03,9,\n",
        "week,level,note\n1,9,\n",
        "case,level\n1,9\n",
        "site,level\nnorth,9\n",
        "2025-03-03,ok,9\n",
        '"level"\n"1" 9\n',
    ],
)
def test_a_live_row_does_not_wait_for_another_column(head):
    stream = Trickle(head.encode() + b"more\n" * 9)
    assert next(iter(column_of(b"", stream=lambda _: stream))) == 9
    assert stream.tell() <= len(head)


def test_a_live_column_that_fills_later_is_named():
    found = column_of("date,level,flow\n2025-03-03,9,\n2025-03-04,8,5\n", stream=Trickle)
    assert list(found) == [9, 8]
    assert "column 'flow' may hold data" in "".join(found.cautions)
