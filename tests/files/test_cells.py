"""Faults within a layout. Each file must give its clean twin's lives, or be refused."""

import contextlib
import csv
import io
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import compoundlife as cl
from compoundlife._cli.main import main

FOLDER = Path(__file__).parent / "cells"
CASES = {
    row["file"]: row
    for row in csv.DictReader(
        io.StringIO((FOLDER / "cases.tsv").read_text()), delimiter="\t"
    )
}
#: What the message must hold, for each file that is refused, or read with a warning.
REFUSED = {
    "placeholder.xlsx": "cell C2",
    "error_time.xlsx": "cell B6",
    "error_state.xlsx": "cell B4",
    "error_no_mode.xlsx": "cell B4",
    "error_mode.xlsx": "cell B4",
    "stray_quotes.csv": "Line 5",
    "year_9999.csv": "--as-of",
    "nevada_no_header.csv": "Line 1",
}
WARNED = {"forgotten_qty.csv": "--weights", "forgotten_entry.csv": "--entry"}


def run(name):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        main([str(FOLDER / name), *shlex.split(CASES[name]["options"]), "--json"])
    return err.getvalue() or json.loads(out.getvalue())


def figures(found):
    lives = sorted(own["lives"]["B10"]["estimate"] for own in found["settings"])
    return [found["account"]["units"], found["account"]["failures"], *lives]


@pytest.mark.parametrize("name", [k for k, row in CASES.items() if k != row["as"]][:-1])
def test_cases(name):
    found = run(name)
    if name in REFUSED:
        assert REFUSED[name] in found and "--drop-missing" not in found
    elif name in WARNED:
        assert any(
            note.startswith("Warning") and WARNED[name] in note for note in found["notes"]
        )
    else:
        assert_allclose(figures(found), figures(run(CASES[name]["as"])), rtol=1e-6)
        warnings = [note for note in found["notes"] if note.startswith("Warning")]
        assert len(warnings) == ("hidden" in name) and all("hidden" in w for w in warnings)


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout")
def test_a_report_to_a_log_from_a_notebook(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    options = shlex.split(CASES["clean.csv"]["options"])
    command = [sys.executable, "-m", "compoundlife", FOLDER / "clean.csv", *options]
    with log.open("a") as out:
        env = os.environ | {"MPLBACKEND": "no_such_backend"}
        subprocess.run(
            [*command, "--report", "/dev/stdout"], stdout=out, env=env, check=True
        )
    before, page, after = log.read_text().partition("</html>")
    assert before.startswith("earlier\n<!DOCTYPE") and "<img" in before and page
    assert after.splitlines()[2].startswith(
        "24 units, of which 19 failed. Of the file's 25 rows"
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("cells") / "data"


def read(path, content, **options):
    path.write_text(content, encoding="utf-8")
    return cl.read(path, **options)


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("1.2 x 10^5", 1.2e5),
        ("1.2·10⁵", 1.2e5),
        ("2*10**3", 2e3),
        ("10⁷+", 1e7),
        ("5×10⁻¹ h", 0.5),
        ("１２", 12),
        ("3d4:30", 76.5),
        ("3 Days 4:30", 76.5),
        ("2 day(s)", 48),
    ],
)
def test_a_cell_is_read_whole(path, cell, hours):
    lives = read(path, f"unit's hour(s);n\n7.5;a\n{cell};b\n9;c\n", time="unit's hour(s)")
    assert_allclose(lives["time"], [7.5, hours, 9])


@pytest.mark.parametrize(
    "cell",
    [
        "820¹",
        "1½",
        "820s",
        "10-20",
        "1.2 x 10",
        "#N/A",
        "#DIV/0!",
        "#WERT!",
        "####",
        "Err:502",
    ],
)
def test_or_refused_by_its_line(path, cell):
    with pytest.raises(ValueError, match="Line 3"):
        read(
            path, f"hours;n\n7.5;a\n{cell};b\n9;c\n11;d\n", time="hours", drop_missing=True
        )


@pytest.mark.parametrize(
    "end",
    [
        "2026-03-01?",
        ">2026-03-01",
        "about 1 Mar 2026",
        "2026-03-01 10:00 CET",
        "2026-03-01 10:00Z",
    ],
)
def test_a_date_is_read_whole(path, end):
    with pytest.raises(ValueError, match="Line"):
        read(
            path,
            f"a,b\n2026-01-01 08:00,2026-02-01 08:00\n2026-01-01,{end}\n",
            start="a",
            end="b",
        )


def test_a_remark_may_have_several_lines(path):
    content = 'remark,t,s\n"one,\ntwo",4,1\n,5,0\n'
    assert read(path, content, time="t", event="s")["time"].tolist() == [4, 5]


def test_a_total_needs_good_evidence(path):
    rows = "t (days)\n20\n31\n55\n80\n97\n410\n"
    assert len(read(path, rows, unit="years")) == 6
    assert len(read(path, "t,s\n4,1\n7,1\n2,1\n9,1\n22,1\n", time="t", event="s")) == 5
    with pytest.raises(ValueError, match="sum"):
        read(path, rows.replace("410", "283"), unit="years")


def test_a_workbook_s_labels_and_merges(path):
    book = openpyxl.Workbook()
    for row in [("lo", "hi", "build"), (4, 5, 1.1), (6, 7, 1.1), (), (8, 9, 1.1)]:
        book.active.append(row)
    book.active["C3"].number_format = "0.00"
    for column in "ABC":  # one tall row
        book.active.merge_cells(f"{column}3:{column}4")
    book.save(path)
    options = {"time": "lo", "upper": "hi", "covariates": "build", "factors": ["build"]}
    assert cl.read(path, sheet=0, **options)["build"].tolist() == ["1.1", "1.10", "1.1"]
    book.active.merge_cells("A5:B5")
    book.save(path)
    with pytest.raises(ValueError, match="cell B5"):
        cl.read(path, **options)


@pytest.mark.parametrize("place", [2, 4])
@pytest.mark.parametrize(
    "row",
    ["Pump 7,", "Pump 7,see log", "the spare,(500)", "the spare,about 500", ",*500 h"],
)
def test_a_unit_without_a_readable_time_is_no_note(path, row, place):
    rows = ["Pump 1,410", "Pump 2,655", "Pump 3,120", "Pump 14,900"]
    rows.insert(place, row)
    with pytest.raises(ValueError, match=f"[Ll]ine {place + 2}"):
        read(path, "\n".join(["id,life", *rows]), time="life")


def test_prose_in_every_column_is_a_note_only_below_the_units(path):
    rows = "id,life\nnorth,410\nsouth,655\nthe spare,see log\n"
    assert read(path, rows, time="life").attrs["account"]["used"] == 2
    with pytest.raises(ValueError, match="Line 4"):
        read(path, rows + "west,120\n", time="life")


@pytest.mark.parametrize("place", [2, 4])
@pytest.mark.parametrize("label", ["total loss", "filter media", "SD"])
def test_a_unit_with_a_state_is_no_summary(path, label, place):
    rows = ["seal,4,1", "shaft,7,0", "belt,9,1", "gear,3,1"]
    rows.insert(place, f"{label},5,1")
    for tail in ([], ["Total hours,28,4"], ["Mean life,5.6,1", "Std dev,2.4,0"]):
        text = "\n".join(["part,t,e", *rows, *tail])
        assert sorted(read(path, text, time="t", event="e")["time"]) == [3, 4, 5, 7, 9]


def test_a_constant_state_does_not_make_a_mean_a_unit(path):
    text = "part,t,e\nseal,4,1\nbelt,7,1\ngear,9,1\nOverall mean,6.7,1\nSD,2.5,0"
    assert read(path, text, time="t", event="e")["time"].tolist() == [4, 7, 9]


def test_a_number_that_is_shown_as_a_date_is_no_duration(path):
    book = openpyxl.Workbook()
    for cell in ["hours", 10, 20, 30]:
        book.active.append([cell])
    book.active["A3"].number_format = "[h]:mm"
    book.save(path)
    assert cl.read(path, time="hours")["time"].tolist() == [10, 480, 30]
    book.active["A3"].number_format = "yyyy-mm-dd"
    book.save(path)
    with pytest.raises(ValueError, match="1900-01-20"):
        cl.read(path, time="hours")


def test_stacked_groups(path):
    lives = read(path, "A (h),B (days)\n5,1\n7+,<2\n9,\n", stack=["A", "B"])
    expected = {
        "time": [5, 7, 9, 24, 0],
        "event": [1, 0, 1, 1, 1],
        "upper": [5, np.nan, 9, 24, 48],
    }
    assert_allclose(lives[list(expected)], pd.DataFrame(expected))
    assert lives["group"].tolist() == ["A (h)"] * 3 + ["B (days)"] * 2


UNITS = st.tuples(
    st.integers(1, 9999), st.booleans(), st.sampled_from(["1.1", "1.10", "07"])
)
NUMBERS = ["{}", "{} h", "{}:00:00", "{} x 10^0", "{}.0", '="{}"']
ASIDES = ["", "Total", "* see the log", "Report of rig two"]


@settings(max_examples=150)
@given(
    st.lists(UNITS, min_size=4, max_size=25),
    st.sampled_from([",", ";", "\t", "aligned", "xlsx"]),
    st.sampled_from(["states", "marks", "bounds", "stack"]),
    st.sampled_from(NUMBERS),
    st.lists(st.tuples(st.integers(0, 30), st.sampled_from(ASIDES)), max_size=3),
    st.booleans(),
)
def test_the_units_read_are_those_written(path, units, kind, layout, style, asides, merge):
    style = "{}" if kind == "aligned" else style
    marked = [style.format(t) if failed else f">{t}" for t, failed, _ in units]
    if layout == "stack":
        columns = [marked[::2], marked[1::2], []]
        rows = [
            ["A", "B"],
            *([a, b] for a, b in zip(columns[0], [*columns[1], ""], strict=False)),
        ]
        options = {"stack": "A,B"}
    else:
        cells = {
            "states": [[style.format(t), "FS"[not failed]] for t, failed, _ in units],
            "marks": [[own, "x"] for own in marked],
            "bounds": [
                [style.format(t), style.format(t) * failed] for t, failed, _ in units
            ],
        }[layout]
        rows = [
            ["hours", "b", "lot"],
            *([*c, u[2]] for c, u in zip(cells, units, strict=True)),
        ]
        options = {"states": {"event": "b"}, "bounds": {"upper": "b"}}.get(layout, {})
        options |= {"time": "hours", "covariates": ["lot"], "factors": ["lot"]}
    for place, text in asides:
        rows.insert(place, [text])
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([cell.strip('="') for cell in row])
        for i in range(0, len(rows) - 1, 2) if merge else ():
            if len(rows[i]) == 3 and rows[i][2:] == rows[i + 1][2:]:
                book.active.merge_cells(f"C{i + 1}:C{i + 2}")
        book.save(path)
    elif kind == "aligned":
        path.write_text("".join("".join(f"{c:>9}" for c in row) + "\n" for row in rows))
    else:
        path.write_text("".join(kind.join(row) + "\n" for row in rows))
    try:
        lives = cl.read(path, **options)
    except ValueError as error:
        assert "drop" not in str(error)
        return
    found = zip(lives["time"], lives.get("event", [1] * len(lives)), strict=True)
    assert sorted(found) == sorted(unit[:2] for unit in units)
    if layout != "stack":
        assert list(map(str, lives["lot"])) == [unit[2] for unit in units]
    account = lives.attrs["account"]
    assert account["units"] == len(units)
    assert account["rows"] == len(rows) or kind == "xlsx"  # which may end in empty rows
