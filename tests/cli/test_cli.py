import json
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from cases import any_status

import compoundlife as cl
from compoundlife._cli.main import main
from compoundlife._files import files

ROWS = [
    (12.5, 1),
    (30.25, 1),
    (41.0, 0),
    (55.5, 1),
    (78.0, 1),
    (96.75, 1),
    (130.0, 0),
    (1204.5, 1),
]
OPTIONS = ["--time", "Dur\u00e9e", "--event", "status"]


def text(separator=",", decimal=".", codes=("0", "1"), header="Dur\u00e9e,status"):
    lines = [f"{str(t).replace('.', decimal)}{separator}{codes[e]}" for t, e in ROWS]
    return "\n".join([header.replace(",", separator), *lines]) + "\n"


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *options):
        path = tmp_path / "data"
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        status = main([str(path), "--json", *options])
        out, err = capsys.readouterr()
        if status:
            assert not out and len(err.splitlines()) == 1
            return err
        return json.loads(out)

    return run


def test_the_bundled_example(tmp_path):
    command = [sys.executable, "-m", "compoundlife", "--plot", "out.png"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    for expected in (
        "-111.780",
        "-106.997",
        "-10.5 ",
        "-107.159",
        "-109.567",
        "LR p",
        "B50",
    ):
        assert expected in done.stdout
    assert "Weibull is not enough" in done.stdout.splitlines()[-1]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


SAVED = {
    "utf-8 mark": text().encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "cp1252": text(";", ",").encode("cp1252"),
    "old Mac line ends": text().replace("\n", "\r"),
    "sep line": "sep=;\r\n" + text(";"),
    "title": "Rig 4, March 2024\n,\n" + text(),
    "empty rows": text().replace("\n", "\n,\n\n"),
    "spaces and case": text(" , ", header=" DUR\u00c9E,Status "),
    "aligned": text("   "),
    "thousands": text(";", ",").replace("1204", "1.204"),
    "true/false": text(codes=("FALSE", "True")),
    "T/F": text(codes=("F", "T")),
    "yes/no": text(codes=("no", "Yes")),
    "F/S": text(codes=("S", "F")),
    "words": text(codes=("Censored", "failed")),
    "floats": text(codes=("0.0", "1.0")),
}


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them(run, name):
    report = run(SAVED[name], *OPTIONS)
    assert report["rows"] == 8
    assert report["lives"] == run(text(), *OPTIONS)["lives"]
    assert any("as a failure" in note for note in report["notes"])


def test_a_workbook(run, tmp_path):
    clean, book = run(text(), *OPTIONS), openpyxl.Workbook()
    for row in [["Title"], [], ["Dur\u00e9e", "status"], *[(t, bool(e)) for t, e in ROWS]]:
        book.active.append(row)
    book.save(tmp_path / "data")
    assert run(None, *OPTIONS)["lives"] == clean["lives"]
    assert "No sheet is named" in run(None, *OPTIONS, "--sheet", "other")


def test_code_pages_and_mixed_encodings(run):
    clean, name = run(text(), *OPTIONS)["lives"], "\u0427\u0430\u0441\u044b"
    cyrillic = text(header=f"{name},status").encode("cp1251")
    assert run(cyrillic, "--time", name, "--event", "status")["lives"] == clean
    spellings = ["\u00e9".encode(), b"\xe9", "e\u0301".encode(), b"x"]
    rows = [b"%g,%s" % (t, spellings[i % 4]) for i, (t, _) in enumerate(ROWS)]
    names = run(b"\n".join([b"t,lot", *rows]), "--formula", "t ~ lot")["best"]["params"]
    assert [name for name in names if "lot" in name] == ["lot[T.\u00e9]"]


def test_one_column(run):
    column = "".join(f"{t:g}\n" for t, _ in ROWS)
    clean = run("hours\n" + column)["lives"]
    for content in (
        column,
        column.replace(".", ","),
        "Rig 4\nhours\n" + column.replace(".", ","),
    ):
        report = run(content)
        assert (report["rows"], report["lives"]) == (8, clean)


def test_options_settle_what_is_ambiguous(run):
    clean = run(text(), *OPTIONS)["lives"]
    assert run(text(codes=("1", "2")), *OPTIONS, "--failure", "2")["lives"] == clean
    report = run(text() + "NA,1\n", *OPTIONS, "--drop-missing")
    assert report["lives"] == clean
    assert "Left out line 10" in " ".join(report["notes"])
    assert run("1,5\n2,25\n4,5\n3,5\n", "--decimal", ",")["rows"] == 4


def test_intervals_entry_weights_and_a_formula(run):
    rows = [
        "0,9,0,2,a",
        "5,9,0,3,b",
        "9,15,2,4,a",
        "15,,0,2,a",
        "9,15,0,1,b",
        "3,3,1,2,b",
        "12,,0,1,b",
    ]
    options = [
        "--formula",
        "low ~ C(Q('lot no'))",
        "--upper",
        "high",
        "--entry",
        "in",
        "--weights",
        "n",
    ]
    best = run("\n".join(["Low,High,In,N,Lot No", *rows]), *options)["best"]
    assert best["nobs"] == 15
    assert len(best["params"]) >= 3


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, [], "No such file"),
        ("", [], "no data"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, [], "not text"),
        (b"PK\x03\x04 broken", [], "not a readable xlsx"),
        (text(), [], "--time"),
        (text(), ["--time", "hours"], "no column 'hours'"),
        (text(header="t,T"), ["--time", " t"], "2 columns are named"),
        (text().replace("55.5", "55.5 h"), OPTIONS, "Line 5: '55.5 h'"),
        (text().replace("55.5", "-55.5"), OPTIONS, "negative in line 5"),
        (text().replace("55.5", ""), OPTIONS, "no value on line 5"),
        (text().replace("55.5", "55,5"), OPTIONS, "Line 5 has 3 values"),
        (text().replace("55.5", '"55.5'), OPTIONS, "Line 5 cannot be read"),
        (text(codes=("1", "2")), OPTIONS, "Line 2: '2'"),
        (text(codes=("0", "0")), OPTIONS, "no failures"),
        (text(header="t,censored"), ["--time", "t", "--event", "censored"], "could mean"),
        ("t\n4\n7\n2\n9\n22\n", [], "sum"),
        ("1,5\n2,25\n4,5\n", [], "decimal comma or two columns"),
        ("t\tn\n1,200\t1\n950\t1\n", ["--time", "t"], "Line 2 has '1,200'"),
        ("1.2x\n3.4\n5.6\n", [], "Line 1: '1.2x'"),
        ("5\n5\n5\n", [], "no maximum"),
        (text(), ["--formula", "status ~ ("], "formula"),
    ],
)
def test_mistakes_get_one_line(run, content, options, message):
    assert message in run(content, *options)


def test_text_in_a_file_is_not_code(run, tmp_path):
    code = f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()"
    assert run(code + "\n3\n5\n9\n14\n", "--plot", str(tmp_path / "p.png"))["rows"] == 4
    rows = [f"{t}\t{code if i % 2 else 'plain'}" for i, (t, _) in enumerate(ROWS)]
    assert run("\n".join(["t\tkind", *rows]), "--formula", "t ~ kind")["rows"] == 8
    assert not (tmp_path / "ran").exists()


def test_the_size_limit(run, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SIZE_LIMIT", 10**6)
    assert "limit of 1 MB" in run("1\n" * 10**6)
    with zipfile.ZipFile(tmp_path / "data", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 10**7)
    assert "limit of 1 MB" in run(None)


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.fixture
def rig():
    rng = np.random.default_rng(1)
    celsius, lot = np.repeat([60, 90, 120], 20), np.tile(["A", "B"], 30)
    life = 900 * np.exp((60 - celsius) / 40) * rng.weibull(np.where(lot == "A", 2, 3))
    mode = np.where(life > 800, "", rng.choice(["seal", "wear"], 60))
    columns = {"hours": life.clip(max=800).round(1), "failed": (life <= 800) * 1}
    return pd.DataFrame(columns | {"celsius": celsius, "lot": lot, "mode": mode})


def test_answers_match_the_library(run, rig):
    formula = "hours ~ arrhenius(celsius)"
    options = "--event failed --family Weibull --at celsius=40 --at celsius=50 --life 5 "
    options += "--reliability-at 300 --confidence 90 --one-sided"
    found = run(table(**rig), "--formula", formula, *options.split())["settings"][1]
    res = cl.EWPSRegression.from_formula(formula, rig, count=None, event="failed").fit()
    for lower, question in (
        (found["lives"]["B5"]["lower"], {"which": "quantile", "q": 0.05}),
        (found["reliability"][0]["lower"], {"which": "sf", "times": 300}),
    ):
        own = res.get_prediction({"celsius": 50}, method="integrated", **question)
        assert lower == pytest.approx(own.conf_int(0.2)[0, 0])


def test_groups_modes_and_a_forecast(run, rig, tmp_path):
    options = [table(**rig), "--time", "hours", "--family", "weibull"]
    found = run(*options, "--event", "failed", "--by", "lot")
    for setting, (_, g) in zip(found["settings"], rig.groupby("lot"), strict=True):
        own = cl.fit("weibull", g["hours"], event=g["failed"])
        assert setting["weibull"]["shape"] == pytest.approx(own.params["c"])
    assert [test["df"] for test in found["tests"]] == [1, 1, 2]
    report = tmp_path / "out.html"
    found = run(*options, "--modes", "mode", "--forecast", "100", "--report", str(report))
    counts = {row["mode"]: row["failures"] for row in found["modes"]}
    assert counts == rig["mode"].value_counts().drop("").to_dict()
    assert 0 < found["forecast"][0]["expected"] < (rig["failed"] == 0).sum()
    assert "--modes mode" in report.read_text(encoding="utf-8")


def test_decisions_see_a_late_mode_and_say_when_they_extrapolate(run):
    lives = np.random.default_rng(3).weibull([[0.7], [5]], (2, 40)) * [[450], [340]]
    hours = lives.min(0).clip(max=300)
    modes = np.where(hours < 300, np.array(["surge", "wear"])[lives.argmin(0)], "")
    content, system = table(hours=hours, mode=modes), cl.fit_modes("weibull", hours, modes)
    options = ["--time", "hours", "--modes", "mode", "--family", "weibull", "--risk", "50"]
    found = run(content, *options, "--forecast", "50", "--mean", "--replacement", "1,5")
    chances = cl.unit_risk(system, 50)["probability"]
    assert found["unit_risk"][0]["probability"] == pytest.approx(chances.max())
    assert found["forecast"][0]["expected"] == pytest.approx(chances.sum())
    assert found["mean_life"][0]["estimate"] == pytest.approx(system.predict())
    assert found["replacement"][0]["age"] == pytest.approx(cl.replacement(system, 1, 5).age)
    assert sum("beyond the oldest age seen" in note for note in found["remarks"]) == 2

    held = run(content, *options, "--shape", "1")
    rate = np.sum(hours < 300) / hours.sum()
    assert held["unit_risk"][0]["probability"] == pytest.approx(-np.expm1(-50 * rate))
    assert any("Unlike the study" in note for note in held["remarks"])

    young = table(hours=np.arange(1.0, 41), failed=np.arange(40) % 2)
    found = run(young, "--time", "hours", "--event", "failed", "--forecast", "10")
    assert not any("oldest age seen" in note for note in found["remarks"])


def test_a_group_without_failures_leaves_the_others_their_plans(run, tmp_path):
    hours = np.r_[np.full(4, 50.0), 100 * np.random.default_rng(0).weibull(3, 30)]
    lots = np.where(np.arange(34) < 4, "new", "old")
    content = table(hours=hours, failed=1 * (lots == "old"), lot=lots)
    options = ["--time", "hours", "--event", "failed", "--by", "lot", "--family", "weibull"]
    found = run(content, *options, "--replacement", "1,5", "--report", f"{tmp_path}/r.html")
    (plan,), alone = found["replacement"], cl.analyze(hours[4:], "weibull")
    assert plan["age"] == pytest.approx(cl.replacement(alone, 1, 5).age)
    assert any("new" in note and "no age of" in note for note in found["remarks"])


def test_a_held_shape_needs_no_failures(run):
    content, options = "t,failed\n30,0\n40,0\n", ["--time", "t", "--event", "failed"]
    assert "--shape" in run(content, *options)
    life = run(content, *options, "--shape", "2")["lives"]["B10"]
    assert life["lower"] == pytest.approx(50 * np.sqrt(np.log(0.9) / np.log(0.025)))


def test_a_cure_and_a_cutoff(run, rig):
    options = [table(**rig, limit=800), "--time", "hours", "--family", "weibull"]
    with any_status():
        cured = cl.fit("weibull", rig["hours"], event=rig["failed"], cure="free")
        cut = cl.fit("weibull", rig["hours"], cutoff=np.full(60, 800))
    assert run(*options, "--event", "failed", "--cure")["best"]["llf"] == pytest.approx(
        cured.llf
    )
    assert run(*options, "--cutoff", "limit")["best"]["llf"] == pytest.approx(cut.llf)


def test_labels_in_a_formula(run, rig):
    content = table(**rig, batch=rig.index % 4 + 101)
    notes = run(content, "--formula", "hours ~ batch", "--family", "weibull")["notes"]
    assert "C(batch)" in notes[-1]
    helmert = run(content, "--formula", "hours ~ C(batch, Helmert)", "--family", "weibull")
    assert len(helmert["best"]["params"]) == 5
    content = table(t=np.arange(1, 1501), serial=[f"S{i}" for i in range(1500)])
    assert "'serial' has 1,500" in run(content, "--formula", "t ~ serial")


@pytest.mark.parametrize("option", ["--report", "--plot"])
def test_the_input_is_never_overwritten(tmp_path, option):
    path = tmp_path / "data.csv"
    path.write_text("3\n5\n9\n")
    with pytest.raises(SystemExit):
        main([str(path), option, str(tmp_path / "." / "data.csv")])
    assert path.read_text() == "3\n5\n9\n"


def test_decisions(run, rig, tmp_path):
    serials = ["=1+1", "007", "-40", "1-2", "ok, fine"] * 12
    out, content = tmp_path / "risk.csv", table(**rig, serial=serials)
    options = "--time hours --event failed --family weibull --mean --replacement 1,9"
    found = run(content, *options.split(), "--risk", "50", "--risk-csv", str(out))
    res = cl.fit("weibull", rig["hours"], event=rig["failed"])
    assert found["mean_life"][0]["estimate"] == pytest.approx(res.predict())
    assert found["replacement"][0]["age"] == pytest.approx(cl.replacement(res, 1, 9).age)
    sheet = pd.read_csv(out, dtype={"serial": str})
    assert sheet["probability"].is_monotonic_decreasing
    assert sheet["probability"].sum() == pytest.approx(
        cl.forecast(res, 50)["expected"].item()
    )
    safe = {"=1+1": "'=1+1", "007": "'007", "1-2": "'1-2"}
    expected = [safe.get(serials[line - 2], serials[line - 2]) for line in sheet["line"]]
    assert sheet["serial"].tolist() == expected
    assert found["unit_risk"][0]["line"] == sheet["line"][0]


def test_ranks_a_belief_and_runouts(run, rig):
    options = [table(**rig), "--time", "hours", "--event", "failed"]
    ranked = cl.fit("weibull", rig["hours"], event=rig["failed"], method="rank")
    found = run(*options, "--method", "rank", "--shape", "1.5-3")
    assert found["rank_regression"][0]["shape"] == pytest.approx(ranked.params["c"])
    assert found["limits"]["shape_belief"] == [1.5, 3]
    limit = rig["hours"].quantile(0.7)
    found = run(*options, "--family", "weibull", "--runout", str(limit))
    assert found["account"]["failures"] == rig["failed"][rig["hours"] < limit].sum()
