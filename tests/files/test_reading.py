"""The same lives, laid out as people keep them."""

from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import compoundlife as cl

LIVES = [(12, 1), (30, 0), (41, 1), (55, 1), (78, 0), (96, 1), (130, 0)]
EXACT = [(t, t if failed else np.inf, 1) for t, failed in LIVES]
BRACKETS = [(0, 10, 1), (10, 20, 1), (15, 15, 1), (20, 40, 1), (40, np.inf, 1)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(content, **options):
        path = tmp_path_factory.mktemp("files") / "data"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            content.save(path)
        return cl.read(path, **options)

    return read


def bounds(frame):
    upper = frame["time"].where(frame.get("event", 0 * frame["time"] + 1) == 1)
    upper = frame.get("upper", upper).fillna(np.inf)
    weights = frame.get("freq_weights", np.ones(len(frame)))
    return sorted(row for row in zip(frame["time"], upper, weights, strict=True) if row[2])


def lines(header, pattern, states=("0", "1"), top=(), end=()):
    rows = [
        pattern.format(t=t, s=states[failed], i=i) for i, (t, failed) in enumerate(LIVES)
    ]
    return "\n".join([*top, header, *rows, *end]) + "\n"


COLUMNS = {"time": "t", "event": "s"}
LAYOUTS = {
    "units in cells": (lines("t,s", "{t} km,{s}"), COLUMNS),
    "units under the header": (lines("t,s\n(cycles),", "{t},{s}"), COLUMNS),
    "plus": (lines("t", "{t}{s}", ("+", "")), {}),
    "greater than": (lines("t", "{s}{t}", ("> ", "")), {}),
    "durations": (lines("t,s", "{t}:00:00,{s}"), COLUMNS),
    "repeated header": (lines("t,s", "{t},{s}").replace("55", "t,s\n55"), COLUMNS),
    "summaries": (
        lines("n;t;s", "u{i};{t};{s}", end=["Summe;442;4", "Mittelwert;63;", "* Rig 2;;"]),
        COLUMNS,
    ),
    "summary first": (lines("n,t,s\nTotal,442,4", "u{i},{t},{s}"), COLUMNS),
    "blank survivors": (lines("t,s", "{t},{s}", ("", "x")), COLUMNS | {"failure": "x"}),
    "several states": (
        lines("t,s", "{t},{s}", ("sold", "leak")).replace("96,leak", "96,crack"),
        COLUMNS | {"failure": ["leak", "crack"]},
    ),
    "two columns": (
        "f,s\n12,30\n41,78\n55,130\n96,\n",
        {"time": "f", "suspensions": "s"},
    ),
    "odd serials": (
        lines("id,t,s", "{i},{t},{s}").replace("2,41", "n/a,41").replace("3,55", "N-3,55"),
        COLUMNS,
    ),
    "serial beside the time": (lines("serial no,life,s", "100{i},{t},{s}"), {"event": "s"}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    content, options = LAYOUTS[name]
    assert_allclose(bounds(read(content, **options)), EXACT)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a,b\n,10\n10,20\n15,15\n20,40\n40,\n", {}),
        ("a,b\n*,10\n10,20\n15,15\n20,40\n40,*\n", {}),
        ("a,s,b\n0,F,10\n10,F,20\n15,F,15\n20,F,40\n40,S,40\n", {"event": "s"}),
    ],
)
def test_interval_layouts(read, content, options):
    assert bounds(read(content, time="a", upper="b", **options)) == BRACKETS


def test_found_failed(read):
    assert bounds(read("t\n<5\n7\n>9\n")) == [(0, 5, 1), (7, 7, 1), (9, np.inf, 1)]
    frame = read("t,n,bad\n5,10,1\n9,4,4\n", time="t", inspected="n", event="bad")
    assert bounds(frame) == [(0, 5, 1), (0, 9, 4), (5, np.inf, 9)]


@given(
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"]), st.integers(0, 3000)
)
def test_dates(read, style, shift):
    today = date(2015, 1, 25) + timedelta(shift)
    rows = [
        f"{today - timedelta(t + 3 * failed):{style}},"
        + f"{today - timedelta(3):{style}}" * failed
        for t, failed in LIVES
    ]
    content, options = "\n".join(["in,out", *rows]), {"start": "in", "end": "out"}
    frame = read(content, as_of=str(today), unit="weeks", **options)
    assert_allclose(bounds(frame), np.divide(EXACT, [7, 7, 1]))


NEVADA = [(0, 1, 2), (0, 1, 3), (1, 2, 5), (1, np.inf, 48), (2, np.inf, 92)]


@pytest.mark.parametrize(
    "content",
    [
        "Month,Shipped,Feb,Mar\nJan,100,3,5\nFeb,50,,2\n",
        "Month,Shipped,Jan,Feb,Mar\nJan,100,,3,5\nFeb,50,,,2\nTotal,150,,3,7\n",
        "Month,Shipped,Feb,Mar,Remarks\nJan,100,3,5,checked\nFeb,50,,2,ok\n",
        "Month,Sold,1,2\n2025-01,100,3,5\n2025-02,50,2,\n",
    ],
)
def test_nevada_charts(read, content):
    assert bounds(read(content, nevada=True)) == NEVADA


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("t\n4\n7\n2\n9\n22\n", {}, "sum"),
        (
            lines("t,alive", "{t},{s}", ("yes", "no")),
            {"time": "t", "event": "alive"},
            "`failure`",
        ),
        (lines("t,s", "{t},{s}", ("", "1")), COLUMNS, "`failure`"),
        (lines("serial,built", "100{i},2020-01-1{i}"), {}, "`time`"),
        ("a,b\n01/02/2020,03/04/2020\n", {"start": "a", "end": "b"}, "`date_order`"),
        (
            "a,b\n2020-01-01,2020-03-01\n2020-01-01,\n",
            {"start": "a", "end": "b"},
            "`as_of`",
        ),
        ("f,s\n3,4\nn/a,6\n5,7\n", {"time": "f", "suspensions": "s"}, "Line 3"),
        ("a,b\n2020-05-01,2020-03-01\n", {"start": "a", "end": "b"}, "Line 2"),
        ("m,shipped,Feb,Mar\nJan,,3,5\nFeb,9,,1\n", {"nevada": True}, "Line 2"),
        ("m,shipped,1,2\nx,4,3,5\ny,9,1,\n", {"nevada": True}, "more units were returned"),
    ],
)
def test_refusals_do_not_advise_dropping(read, content, options, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content, **options)
    assert "drop" not in str(caught.value)


def test_workbooks(read):
    book = openpyxl.Workbook()
    book.active.append(["Test report"])
    hidden, sheet = book.create_sheet("old"), book.create_sheet("data")
    hidden.sheet_state = "hidden"
    for row in [("t", "s"), *LIVES]:
        hidden.append([row[0] * 2, row[1]] if row[0] != "t" else row)
        sheet.append([timedelta(hours=row[0]), row[1]] if row[0] != "t" else row)
    assert_allclose(bounds(read(book, decimal=",", **COLUMNS)), EXACT)
    sheet["A4"] = "=A2+A3"
    with pytest.raises(ValueError, match="formula"):
        read(book, **COLUMNS)


def test_a_frame_goes_straight_to_a_fit(read):
    frame = read(lines("t,s,load", "{t},{s},{i}"), **COLUMNS)
    t, failed = np.transpose(LIVES)
    assert_allclose(
        cl.analyze(frame, "weibull").best.llf, cl.fit("weibull", t, event=failed).llf
    )
    assert (
        cl.compare("time ~ load", ["weibull"], data=frame, **frame.attrs["inputs"])[
            "k"
        ].item()
        == 3
    )
