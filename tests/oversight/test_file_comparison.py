import shlex

from tests.support.cli import myor
from tests.support.data import DATA, history_file


def reconcile(file, *flags):
    return myor(
        "reconcile", file, "--benchmark", "MYOR", "--rates", history_file(), "--format", "csv", *flags
    )


def written(tmp_path, text):
    (file := tmp_path / "theirs.csv").write_text(text)
    return file


def test_columns_in_another_publishers_words_are_compared_and_fail():
    done = reconcile(DATA / "columns/reconcile-unknown-columns.csv")
    assert done.status == 1
    assert sorted(line.split(",")[2] for line in done.stdout.splitlines()[1:]) == ["3M", "index"]
    assert "'MYOR_CI' as index, '1M' as 1M, 'Compound MYOR - 3 month' as 3M" in done.stderr
    assert "1 of 3 figures match" in done.stderr


def test_figures_beside_an_overnight_rate_belong_to_the_next_business_day():
    done = reconcile(DATA / "columns/reconcile-on.csv")
    assert (done.status, "2 of 2 figures match" in done.stderr) == (0, True)
    assert "Not compared: 'O/N'" in done.stderr


def test_every_column_that_is_not_compared_is_named(tmp_path):
    file = written(tmp_path, "date,1M,Suku,1W,6M,,Desk\n2022-10-31,2.49276,9.9,2.5,,7,A\n")
    done = reconcile(file, "--methodology", "bnm", "--ignore-column", "desk")
    assert done.status == 0
    for words in (
        "not known: 'Suku', 'column 6",
        "bnm has no such tenor: '1W'",
        "and ours: '6M'",
        "asked: 'Desk'",
    ):
        assert words in done.stderr
    assert ",3M," in reconcile(file, "--column", "3M=Suku").stdout


def test_a_shift_of_a_day_is_suggested_and_its_flag_mends_it(tmp_path):
    file = written(tmp_path, "As of,1M\n2022-11-03,2.49827\n2022-11-04,2.52055\n")
    done = reconcile(file)
    assert done.status == 1
    assert "2 of 2 figures would match if they were dated one business day later" in done.stderr
    flags = shlex.split(done.stderr.split("Try ")[1].splitlines()[0])
    assert reconcile(file, *flags).status == 0


def test_figures_that_were_moved_a_day_wrongly_are_told_so(tmp_path):
    done = reconcile(written(tmp_path, "Date,O/N,1M\n2022-11-04,2.72,2.49827\n2022-11-07,2.72,2.52055\n"))
    assert "earlier and under the bnm methodology. Try --column publication_date='Date'" in done.stderr


def test_the_other_methodology_is_suggested_only_if_it_would_match(tmp_path):
    done = reconcile(DATA / "columns/reconcile-on.csv", "--methodology", "bpam")
    assert (done.status, "would match under the bnm methodology. Try --methodology bnm" in done.stderr) == (
        1,
        True,
    )
    assert "would match" not in reconcile(written(tmp_path, "date,1M\n2022-11-04,9.9\n")).stderr
