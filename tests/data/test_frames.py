"""Arrays of objects, and pandas and polars frames, as data."""

import datetime

import numpy as np
import pytest

import verify
from tests.data.test_ordinary_files import LEVELS
from verify import InputError

RULE = {"pre": "normal:10,1", "post": "normal:14,1", "rule": "cusum", "threshold": 20}
DATES = [datetime.date(2025, 3, day) for day in range(1, 13)]


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


def test_objects_are_read_as_floats(pd):
    detector = verify.detector(**RULE, skip_missing=True)
    for xs in (np.array([None, *LEVELS]), pd.Series([pd.NA, *LEVELS], dtype=object)):
        detector.reset()
        assert (detector.run(xs), detector.skipped) == ([10], 1)
    with pytest.raises(InputError, match=r"row 2: .*'low'"):
        verify.detector(**RULE).run(np.array([10, "low"], object))


def test_durations_need_a_unit(pd):
    gaps = pd.Series(pd.to_timedelta([1, 2], unit="D"))
    for xs in (gaps, gaps.to_numpy(), list(gaps)):
        with pytest.raises(InputError, match="unit"):
            verify.detector(**RULE).run(xs)


def test_an_index_labels_the_alarms(pd):
    days = pd.DatetimeIndex(DATES)
    for index, label in (
        (days, "2025-03-09"),
        (days.tz_localize("UTC"), "2025-03-09"),
        (pd.period_range("2024-07", periods=12, freq="M"), "2025-03"),
        (list("abcdefghijkl"), "i"),
        (range(1871, 1883), "1879"),
        (None, None),
    ):
        series = pd.Series(LEVELS, index, name="level")
        for result in (
            verify.detect(series, **RULE),
            verify.detect(series.to_frame().assign(other=LEVELS), **RULE, column="level"),
        ):
            (alarm,) = result.alarms
            assert (alarm[:2], alarm.change_label) == ((9, label), label)
            assert (result.column, result.warnings) == ("level", ())


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("dates", [DATES, list(map(str, DATES))])
def test_a_frame_is_read_as_its_file_would_be(library, dates):
    frame = pytest.importorskip(library).DataFrame(
        {"site": ["north"] * 12, "date": dates, "level": LEVELS}
    )
    for column in ("level", 3, None):
        result = verify.detect(frame, **RULE, column=column)
        assert (result.alarms[0][:2], result.warnings) == ((9, "2025-03-09"), ())
    with pytest.raises(InputError, match="no column 'flow'"):
        verify.detect(frame, **RULE, column="flow")
    with pytest.raises(InputError, match="newest first"):
        verify.detect(frame[::-1], **RULE)
    assert verify.detect(frame[::-1], **RULE, reverse=True).alarms[0][:2] == (9, "2025-03-09")


def test_absent_dates_in_an_index(pd):
    series = pd.Series(LEVELS, pd.DatetimeIndex(DATES)).drop("2025-03-05")
    assert "row 5 (2025-03-06) follows a gap" in verify.detect(series, **RULE).warnings[0]
