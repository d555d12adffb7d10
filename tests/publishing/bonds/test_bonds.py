import shutil
from decimal import Decimal

import pytest

from myor import KUALA_LUMPUR
from myor.demo.made_up_bonds import fill_inbox
from myor.errors import NotPublishedYet, PublicationRefused
from myor.publishing.bonds.figures import compute_day
from myor.publishing.bonds.inbox import day_files
from myor.publishing.bonds.publish import publish_bonds
from myor.publishing.figures import calendar_inputs
from tests.support.cli import myor
from tests.support.data import DATA, day, rows
from tests.support.desk import OPERATOR, Desk

HEADER, *QUOTES = (DATA / "bonds/prices.csv").read_text().splitlines()
DAYS = sorted({line[:10] for line in QUOTES})


def deliver(home, *days, edit=lambda text: text):
    for each in days:
        folder = home / "inbox" / each
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(DATA / "bonds/securities.csv", folder)
        (folder / "prices.csv").write_text(
            edit("\n".join([HEADER, *(q for q in QUOTES if q.startswith(each))]))
        )


def attempt(desk, **options):
    with desk.open() as store:
        return publish_bonds(store, OPERATOR, **options)


def written(outcome):
    return [(str(each.publication_date), each.version) for each in outcome.written]


def levels(desk):
    statement = "SELECT publication_date::text, family, bucket, level FROM published.bond_levels"
    return {row[:3]: row[3] for row in desk.sql(statement)}


def expected_levels():
    table = rows(DATA / "bonds/levels-expected.csv")
    return {(row["date"], row["family"], row["bucket"]): Decimal(row["level"]) for row in table}


@pytest.fixture
def published(desk, home):
    deliver(home, *DAYS)
    assert len(attempt(desk.at("2025-09-19 18:00")).written) == len(DAYS)
    return desk


def test_day_by_day_gives_the_expected_levels_in_the_views_and_the_files(desk, home):
    for each in DAYS:
        deliver(home, each)
        assert written(attempt(desk.at(f"{each} 18:00"))) == [(each, 1)]
        shutil.rmtree(home / "inbox")
    assert levels(desk).items() >= expected_levels().items()
    assert {key[0] for key in levels(desk) if key[1] == "Composite"} == {"2025-09-12", "2025-09-19"}

    assert myor("bonds", "publish").status == myor("verify").status == 0
    exported = rows(desk.exports / "bonds/latest/bond_levels.csv")
    assert {
        (r["publication_date"], r["family"], r["bucket"]): Decimal(r["level"]) for r in exported
    } == levels(desk)
    left_out = rows(desk.exports / "bonds/2025-09-19/v1/bond_exclusions.csv")
    assert [row["code"] for row in left_out] == ["C-CUT", "C-SMALL"]
    weights = desk.sql(
        "SELECT round(sum(weight), 8) FROM published.bond_constituents GROUP BY publication_date, family"
    )
    assert set(weights) == {(1,)}


def test_corrected_files_make_new_versions_of_that_day_and_those_it_moves(published, home):
    deliver(home, "2025-09-17", edit=lambda text: text.replace("109.439", "109.000"))
    assert written(attempt(published))[0] == ("2025-09-17", 2)
    assert levels(published)["2025-09-17", "MGS", "all"] < expected_levels()["2025-09-17", "MGS", "all"]
    assert written(attempt(published)) == []
    deliver(home, "2025-09-17")
    attempt(published)
    assert levels(published).items() >= expected_levels().items()
    assert published.events() == ["republished", "republished"]
    published.export("bonds")
    assert published.faults("bonds") == []


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda text: text + "\n2025-09-09,NOBODY,100,", "NOBODY"),
        (lambda text: text + "\n2025-09-09,M-LONG,109.631,", "M-LONG"),
        (lambda text: text.replace("109.631", "1096.31"), "M-LONG"),
        (lambda text: text.replace("2025-09-09,K-ZERO,,3.572\n", ""), "K-ZERO"),
        (lambda text: text.replace("2025-09-09", "2025-09-08"), "no quote dated"),
    ],
)
def test_a_bad_file_is_refused_by_bond_and_day_and_that_day_is_not_published(desk, home, edit, named):
    deliver(home, "2025-09-08", "2025-09-10")
    deliver(home, "2025-09-09", edit=edit)
    outcome = attempt(desk.at("2025-09-10 18:00"))
    assert written(outcome) == [("2025-09-08", 1)]
    assert named in str(outcome.stop)
    assert "2025-09-09" in str(outcome.stop)


def test_a_bad_correction_changes_nothing(published, home):
    deliver(home, "2025-09-10", edit=lambda text: text.replace("109.884", "109.000"))
    deliver(home, "2025-09-18", edit=lambda text: text.replace("109.293", "0"))
    with pytest.raises(PublicationRefused, match="No bond index was changed"):
        attempt(published)
    assert published.version_count() == len(DAYS)


def test_an_operator_may_carry_a_yield_and_the_rows_are_marked(desk, home):
    deliver(home, "2025-09-08")
    deliver(home, "2025-09-09", edit=lambda text: text.replace("2025-09-09,K-ZERO,,3.572\n", ""))
    attempt(desk.at("2025-09-09 18:00"), carry_forward=True)
    assert desk.sql("SELECT code, yield FROM published.bond_constituents WHERE carried_forward") == [
        ("K-ZERO", Decimal("3.554"))
    ]
    deliver(home, "2025-09-10")
    assert written(attempt(desk.at("2025-09-10 18:00"))) == [("2025-09-10", 1)]
    assert desk.events() == ["carried_forward"]


def test_files_are_awaited_until_due_and_then_late(published):
    assert isinstance(attempt(published.at("2025-09-22 18:59")).stop, NotPublishedYet)
    assert "were due at 19:00" in str(attempt(published.at("2025-09-22 19:00")).stop)
    assert published.events() == ["late"]
    assert "bonds,late,2025-09-19" in myor("status", "--format", "csv").stdout


def test_a_friday_closed_after_the_fact_is_withdrawn_and_thursday_gets_the_composite(published):
    published.declare("2025-09-19")
    revised = (
        "SELECT publication_date::text, kind FROM published.bond_publications WHERE version = 2 ORDER BY 1"
    )
    assert published.sql(revised) == [("2025-09-18", "republication"), ("2025-09-19", "withdrawal")]
    assert written(attempt(published)) == []
    assert max(key[0] for key in levels(published)) == "2025-09-18"
    assert ("2025-09-18", "Composite", "all") in levels(published)


def test_verify_names_an_altered_level(published):
    published.export("bonds")
    published.tamper(
        "bond_levels",
        "UPDATE ledger.bond_levels SET level = 1001 WHERE (publication_date, bucket) = ('2025-09-10', '7+')",
    )
    assert any(
        "2025-09-10 version 1: bond_levels holds the wrong row MGS,7+,1001" in each
        for each in published.faults("bonds")
    )


def test_an_empty_inbox_is_not_late(desk):
    assert (attempt(desk).stop, desk.events()) == (None, [])


def test_a_made_up_portfolio_is_marked_in_a_rehearsal_and_refused_live(desk, home, postgres):
    fill_inbox(home / "inbox", [day("2026-10-14")], bonds=10)
    attempt(desk)
    assert desk.sql("SELECT DISTINCT made_up FROM published.bond_levels") == [(True,)]
    with postgres.new_database() as live:
        done = myor("bonds", "publish", MYOR_DATABASE_URL=live, MYOR_NOW="")
    assert (done.status, "made-up portfolio" in done.stderr) == (1, True)


def test_the_view_of_weights_is_the_commands_and_each_series_sums_to_one(published):
    files = ("--securities", DATA / "bonds/securities.csv", "--prices", DATA / "bonds/prices.csv")
    computed = myor("bonds", "compute", *files, "--show", "weights", "--format", "csv").csv()
    stored = published.sql(
        "SET ROLE myor_reader; SELECT publication_date::text, family, bucket, code, weight FROM published.bond_weights"
    )
    assert {row[:4]: float(row[4]) for row in stored} == pytest.approx(
        {(r["date"], r["family"], r["bucket"], r["code"]): float(r["weight"]) for r in computed}, abs=2e-10
    )
    assert_every_series_has_its_weights(published)


def assert_every_series_has_its_weights(desk):
    assert desk.sql(
        """SELECT DISTINCT count(code) = bonds, round(sum(weight), 7) FROM published.bond_levels
           LEFT JOIN published.bond_weights USING (publication_date, family, bucket)
           WHERE bonds > 0 GROUP BY publication_date, family, bucket, bonds"""
    ) == [(True, 1)]


def test_days_of_the_first_release_have_weights(postgres, bnm, home, monkeypatch):
    with postgres.new_database("template0") as url:
        desk = Desk(url, bnm, home, monkeypatch).at("2026-10-14 18:00")
        assert myor("db", "restore", DATA / "format-1/store.dump").status == 0
        assert_every_series_has_its_weights(desk)


def test_a_folder_dated_before_the_base_is_warned_of(desk, home):
    deliver(home, "2025-09-09")
    attempt(desk.at("2025-09-09 18:00"))
    deliver(home, "2025-09-08")
    outcome = attempt(desk)
    assert written(outcome) == []
    assert outcome.warnings == [
        "The inbox folder of 2025-09-08 is not read, because it is dated before the base, 2025-09-09."
    ]


def deliver_one_bond(home, on, prices="date,code,yield"):
    folder = home / "inbox" / on
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "securities.csv").write_text(
        "code,family,coupon,issue_date,maturity_date,effective_date,amount,Day Count\n"
        "A,Cagamas,3.95,2020-12-15,2025-12-15,,1000000000,ACT/365\n"
    )
    (folder / "prices.csv").write_text(f"{prices}\n{on},A,4\n")


def dirty_prices(desk):
    return [
        float(each)
        for (each,) in desk.sql(
            "SELECT dirty_price FROM published.bond_constituents ORDER BY publication_date"
        )
    ]


def test_new_settings_price_new_days_only_and_every_day_verifies(desk, home):
    deliver_one_bond(home, "2025-09-08")
    attempt(desk.at("2025-09-08 18:00"))
    deliver_one_bond(home, "2025-09-09", "date,Stock,Hasil")
    assert "MYOR_BONDS_COLUMNS" in str(attempt(desk.at("2025-09-09 18:00")).stop)
    desk.set(bonds_last_period="simple", bonds_columns="yield=Hasil; code=Stock")
    assert written(attempt(desk.at("2025-09-09 18:00"))) == [("2025-09-09", 1)]
    owed = 100 + 3.95 * 183 / 365
    assert dirty_prices(desk) == pytest.approx(
        [owed / 1.02 ** (98 / 183), owed / (1 + 0.02 * 97 / 183)], abs=1e-6
    )
    growth = (1 + 0.02 * 98 / 183) / (1 + 0.02 * 97 / 183)
    assert float(levels(desk)["2025-09-09", "Cagamas", "0+"]) == pytest.approx(1000 * growth, abs=1e-6)

    desk.set(bonds_last_period="compound", bonds_columns="")
    assert written(attempt(desk)) == []
    desk.export("bonds")
    assert desk.faults("bonds") == []


def test_a_day_that_recorded_no_method_is_computed_without_the_market_columns(home):
    deliver_one_bond(home, "2025-09-08")
    on = day("2025-09-08")
    inputs = calendar_inputs(KUALA_LUMPUR, on, day("2025-09-15")) | {"date_order": None, "decimal": None}
    (held,) = compute_day(on, day_files(home / "inbox", on), None, inputs, False).content.rows(
        "bond_constituents"
    )
    assert held["accrued"] == round(Decimal("3.95") / 2 * 85 / 183, 6)
