import json
from dataclasses import asdict

import pytest

from connectors.errors import InputError
from tests.connectors.exports.reading import read, save

HANDBOOK = "X1\n----\n(time unit in days)\nColumn1: {}\nColumn2: {}\n----\n\n"


@pytest.mark.parametrize(
    ("text", "options", "tail", "unit"),
    [
        ("interval\n3\n0\n7,5", {}, 0, ""),
        ("Time between failures (h)\n3\n0\n7.5\n-4", {}, 4, "hours"),
        ("time\n3\n3\n10.5", {}, 0, ""),
        ("time\n3\n0\n7.5", {"form": "intervals"}, 0, ""),
        ("failure time,event\n14.5,0\n3,1\n10.5,1\n3,1", {}, 4, ""),
        ("interval,event\n1,0\n2,1\n0,1\n7.5,1\n4,0", {}, 4, ""),
        ("3\n3\n10.5", {"form": "times"}, 0, ""),
        ("gap,who\n3,a\n0,b\n7.5,c", {"columns": {"interval": "gap"}}, 0, ""),
        ("9 3\n9 0\n9 7.5", {"columns": {"interval": "2"}}, 0, ""),
        ("FN IF\n1 3\n2 0\n3 7.5", {}, 0, ""),
        ("Seconds\r\n1  3  1\r\n2  0  1\r\n3  7.5  2\r\n\x1a", {}, 0, "seconds"),
        (HANDBOOK.format("Failure Number", "Time-To-Failure") + "1\t3\n2\t0\n3\t7.5\n", {}, 0, "days"),
        ("CFC,T\n1,3\n2,3\n3,10.5", {}, 0, ""),
        ("```csv\ninterval\n3\n0\n7.5\n```\n", {}, 0, ""),
    ],
)
def test_each_layout_of_times_gives_the_same_intervals(tmp_path, text, options, tail, unit):
    data = read(save(tmp_path, text), **options)
    assert (data.intervals, data.counts, data.tail, data.unit) == ((3, 0, 7.5), None, tail, unit)


@pytest.mark.parametrize(
    ("text", "options", "lengths", "unit"),
    [
        ("length,failures\n1,5\n2.5,2.0\n1,0", {}, (1, 2.5, 1), ""),
        ("failures\n5\n2\n0", {}, (1, 1, 1), ""),
        ("failures\n5\n7\n7", {"form": "cumulative"}, (1, 1, 1), ""),
        ("cumulative\n7\n7\n5", {}, (1, 1, 1), ""),
        ("5\n2\n0", {"form": "counts"}, (1, 1, 1), ""),
        ("2,5\n4,2\n7,0", {"form": "counts"}, (2, 2, 3), ""),
        ("T,CFC\n0,0\n0.1,5\n0.2,7\n0.3,7", {}, (0.1, 0.1, 0.1), ""),
        ("week,bugs\n32,5\n33,2\n34,0\nTotal,7", {}, (1, 1, 1), "weeks"),
        ("week,bugs\n52,5\n1,2\n2,0", {}, (1, 1, 1), "weeks"),
        ("week,bugs\nW32,5\nW33,2\nW34,0", {}, (1, 1, 1), "weeks"),
        ("interval,failures\n3,0\n1,5\n2,2", {}, (1, 1, 1), ""),
        ("interval,failures\n7,5\n7,2\n7,0", {}, (7, 7, 7), ""),
        ("hours,failures\n8,5\n4,2\n6,0", {"columns": {"length": "hours"}}, (8, 4, 6), "hours"),
        ("Hours\n1 5 2.5 1\n2 2 1 1\n3 0 3 1", {}, (2.5, 1, 3), "hours"),
        (
            "Days\n1\t4\t2\t0 0 0\t1\n1\t1\t2\t0 0 0\t3\n2\t2\t1\t0 0 0\t1\n3\t0\t3\t0 0 0\t1",
            {},
            (2, 1, 3),
            "days",
        ),
        (HANDBOOK.format("Time Interval", "Number of Failures") + "1 5\n2 2\n3 0", {}, (1, 1, 1), "days"),
        (HANDBOOK.format("Test time so far", "Cum. faults found") + "2 5\n3 7\n5 7", {}, (2, 1, 2), "days"),
        ("date,count\n2024-01-15,0\n2024-01-01,5\n2024-01-08,2", {}, (1, 1, 1), "weeks"),
        ("date,count\n13/01/2024,5\n14/01/2024,2\n17/01/2024,0", {}, (1, 3, 1), "days"),
        ("week ending,count\n2024-01-07,5\n2024-01-14,2\n2024-01-28,0", {}, (1, 1, 2), "weeks"),
        ("week,count\n2024-W52,5\n2025-W01,2\n2025-W02,0", {}, (1, 1, 1), "weeks"),
        ("month,failures\n2024-01,5\n2024-02,2\n2024-03,0", {}, (1, 1, 1), "months"),
        ("month,failures\nJan 2024,5\nFeb 2024,2\nMar 2024,0", {}, (1, 1, 1), "months"),
        ("date,cumulative\n2024-01-31,5\n2024-02-29,7\n2024-03-31,7", {}, (1, 1, 1), "months"),
    ],
)
def test_each_layout_of_counts_gives_the_same_counts(tmp_path, text, options, lengths, unit):
    data = read(save(tmp_path, text), **options)
    assert (data.counts, data.lengths, data.intervals, data.unit) == ((5, 2, 0), lengths, None, unit)


def test_a_dat_file_is_casre_input_even_without_its_unit_line(tmp_path):
    data = read(save(tmp_path, "1 30 1\n2 55 1", "s1.DAT"))
    assert data.description == (
        "s1.DAT was read as CASRE input, with times between failures from the column '2': 2 failures."
    )
    assert json.loads(json.dumps(asdict(data)))["intervals"] == [30, 55]


@pytest.mark.parametrize(
    ("text", "intervals"),
    [
        ('interval\n30\n"1,160"', (30, 1160)),
        ("interval\n1,125\n0,125", (1.125, 0.125)),
        ("FN;IF\n1;1.125\n2;2000", (1.125, 2000)),
        ("FN;IF\n1;1.125\n2;2,5", (1125, 2.5)),
        ("interval\n1.5e3\n３０", (1500, 30)),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(tmp_path, text, intervals):
    assert read(save(tmp_path, text)).intervals == intervals


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3\n9\n4", "--form times, intervals, counts or cumulative"),
        ("time\n3\n9\n4", "do not keep rising.*--form intervals"),
        ("FN,FT\n1,3\n2,9\n3,4", "row 4: .*fall.*--form intervals"),
        ("hours,failures\n8,5\n4,2\n6,0", "--column length=hours"),
        ("week,hours,failures\n1,8,5\n2,8,2", "--column length=hours"),
        ("T,FC\n1,5\n1,2", "row 3: it repeats the 'T' of row 2.*--column length=T"),
        ("date,count\n2024-01-01,5\n2024-01-01,2", "row 3: it repeats"),
        ("FN;IF\n1;30\n2;1.234", "row 3: .*thousands separator"),
        ("interval\n1.5\n2,5", "row 3: .*decimal mark"),
        ("interval\n3\n-1\n4", "row 3: .*negative"),
        ("interval\n3\nNaN", "row 3: .*not a number"),
        ("interval\n3\n1e999", "row 3: .*above the limit"),
        ("interval\n0\n0", "no failure later than time 0"),
        ("failures\n3\n2.5", "row 3: .*not a whole number"),
        ("failures\n3\n-2", "row 3: .*negative"),
        ("length,failures\n1,3\n0,2", "row 3: its period has no length"),
        ("cumulative\n3\n9\n4", "row 4: .*below the earlier total 9"),
        ("failure time\n2024-01-01 10:00", "--column created=failure time"),
        ("CPU hours\n1 3O 1\n2 55 1", "row 2: .*'3O', which is not a number"),
        ("length,failures\n", "no rows"),
    ],
)
def test_doubtful_failure_data_stops_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, text))


def test_a_skipped_period_does_not_lend_its_time_to_the_next(tmp_path):
    data = read(save(tmp_path, "T,FC\n1,5\n2,#REF!\n3,2"), skip_bad_rows=True)
    assert (data.counts, data.lengths) == ((5, 2), (1, 1))
    assert "row 3 was skipped" in data.notes[0]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("T,FC,CFC\n1,5,5\n2,2,8", "'CFC' disagrees with them, first in row 3"),
        ("week,failures\n1,5\n2,2\n4,1", "uneven steps"),
        ("1,5\nT,FC\n2,2", "the rows above it were left out"),
        ("failures\n3\n\n4", "first row 3, were left out and not read as 0"),
        ("FT\n9\n3\n4", "were sorted"),
        ("who,interval\na,3\nb,4\nTotal,7", "row 4 ('Total') was taken to be a total"),
    ],
)
def test_what_was_assumed_is_noted(tmp_path, text, note):
    assert note in read(save(tmp_path, text)).notes[0]


@pytest.mark.parametrize(
    ("text", "options", "counts", "lengths"),
    [
        ("20.0 1.0\n43.0 1.0\n53.0 1.0\n45.0 1.0", {}, (20, 43, 53, 45), (1, 1, 1, 1)),
        ("20.0 1.0\n43.0 1.0\n53.0 1.0", {}, (20, 43, 53), (1, 1, 1)),
        ("30.0 1.0\n20.0 1.0\n10.0 1.0", {"form": "counts"}, (30, 20, 10), (1, 1, 1)),
        ("20,0\t1,5\n43,0\t1,0\n0,0\t2,0", {}, (20, 43, 0), (1.5, 1, 2)),
        ("9 2\n4 2\n4 2", {"form": "counts"}, (9, 4, 4), (2, 2, 2)),
        ("Failure counts Length\n20.0 1.0\n43.0 1.0\n5.0 1.0", {}, (20, 43, 5), (1, 1, 1)),
        ("1.0 1.0\n2.0 1.0\n3.0 1.0", {"columns": {"count": "1", "length": "2"}}, (1, 2, 3), (1, 1, 1)),
        ("1.0 7.0\n3.0 5.0\n4.0 2.0", {"form": "counts"}, (7, 5, 2), (1, 2, 1)),
        ("3.0 2.0\n2.0 5.0\n1.0 7.0", {"form": "counts"}, (7, 5, 2), (1, 1, 1)),
    ],
)
def test_srtats_counts_and_lengths_are_told_from_ends_and_counts(tmp_path, text, options, counts, lengths):
    data = read(save(tmp_path, text), **options)
    assert (data.counts, data.lengths) == (counts, lengths)


def test_casres_severity_classes_are_kept(tmp_path):
    assert read(save(tmp_path, "Hours\n2 5 3\n1 4 1\n3 6 1")).classes == {"1": (1, 0, 1), "3": (0, 1, 0)}
    counts = read(save(tmp_path, "Hours\n1 5 2.5 0 0 0 1\n1 2 2.5 0 0 0 2\n2 4 1 0 0 0 2"))
    assert (counts.counts, counts.classes) == ((7, 4), {"1": (5, 0), "2": (2, 4)})


@pytest.mark.parametrize(
    ("content", "field", "expected"),
    [
        ("T,FC\n2.5E+00,1\n5.0E+00,2\n", "lengths", (2.5, 2.5)),
        ("T;FC\n1,5E+01;1\n3,0E+01;2\n", "lengths", (15, 15)),
        ("FT\n1.5e+02\n2.5e+02\n", "intervals", (150, 100)),
        ("IF\n1.2E-01\n3.0E+00\n", "intervals", (0.12, 3)),
    ],
)
def test_a_number_with_an_exponent_is_no_date(tmp_path, content, field, expected):
    assert getattr(read(save(tmp_path, content)), field) == expected
