"""An operator reads an alert, makes a telephone call, and acts when things have moved on."""

from decimal import Decimal

import pytest

from myor.errors import PublicationRefused
from myor.publishing.changes.proposal import apply
from myor.publishing.changes.rate import propose_rate
from tests.support.cli import myor
from tests.support.desk import OPERATOR
from tests.support.july import THURSDAY, WEDNESDAY, command, follow

FRIDAY = "2025-07-11"


@pytest.mark.parametrize("polled_again", [True, False])
def test_confirming_a_minute_late_does_not_undo_a_revision(mirrored, polled_again):
    mirrored.attempt("10:00")
    mirrored.show("2.87", "2.78")
    alert = mirrored.attempt("14:00")
    mirrored.show("2.87", "2.87")
    if polled_again:
        mirrored.attempt("14:05")
    for done in (follow(alert, "republish", "2.78"), command("republish", "--rate", "2.78", "--confirm")):
        assert (done.status, "now gives 2.87%" in done.stderr) == (1, True)
    mirrored.attempt("16:00")
    assert (mirrored.rate(), mirrored.desk.warnings()) == ("2.87", [])


def test_yesterdays_alert_does_not_overwrite_today_and_names_what_works(mirrored):
    mirrored.attempt("10:00")
    mirrored.show("2.80", "2.78")
    alert = mirrored.attempt("16:05")
    mirrored.show("2.80", "2.80")
    mirrored.attempt(f"{FRIDAY} 10:30")
    todays = mirrored.desk.fixing(THURSDAY)
    for refused in (follow(alert, "republish", "2.80"), command("republish", "--rate", "2.80", "--confirm")):
        assert refused.status == 1
        assert f"myor restate --benchmark MYOR --reference-date {WEDNESDAY}" in refused.stderr
    assert mirrored.desk.fixing(THURSDAY) == todays
    assert follow(refused.stderr, "restate").status == 0
    assert (mirrored.rate(), mirrored.rate(THURSDAY), mirrored.desk.warnings()) == ("2.80", todays[0], [])


@pytest.mark.parametrize("flags", [(), ("--rate", "2.80")])
@pytest.mark.parametrize("when", ["2025-07-08", THURSDAY])
def test_a_republication_is_refused_for_any_other_date(july, when, flags):
    done = command("republish", "--reference-date", when, *flags)
    assert (done.status, july.fixing(WEDNESDAY), f"now is for {WEDNESDAY}" in done.stderr) == (1, None, True)


def test_a_late_restatement_of_a_held_day_is_refused_too(mirrored):
    mirrored.show("2.87", "2.78")
    alert = mirrored.attempt("17:00")
    mirrored.show("2.78", "2.78")
    mirrored.attempt("17:05")
    refused = follow(alert, "restate", "2.87")
    assert (refused.status, mirrored.rate()) == (1, "2.78")
    assert "overrules BNM" in follow(refused.stderr, "restate").stdout


def test_overruling_both_sources_is_previewed_with_its_worth_and_warns_until_accepted(july):
    july.publish()
    shown = command("republish", "--rate", "2.87", "--dry-run").stdout
    assert "Both of BNM's sources give 2.78% for 2025-07-09, so 2.87% overrules BNM" in shown
    assert "RM100 million from 2025-07-09 to 2025-07-10 rises by RM246.58" in shown
    assert july.fixing(WEDNESDAY)[0] == "2.78"

    assert "overrules BNM" in command("republish", "--rate", "2.87").stderr
    july.at(f"{THURSDAY} 14:00").check()
    (warning,) = july.warnings()
    assert "2.78% for MYOR of 2025-07-09, but an operator chose 2.87%" in warning
    assert follow(warning, "accept").status == 0
    july.at(f"{FRIDAY} 10:00").publish()
    assert (july.fixing(WEDNESDAY)[0], july.warnings()) == ("2.87", [])


def test_the_worth_of_a_restatement_is_the_change_in_a_loans_interest(july):
    july.bnm.withhold("2025-07-11")
    july.at("2025-07-14 10:10").publish()
    loan = ("--start", THURSDAY, "--end", "2025-07-14", "--notional", "100000000", "--format", "csv")

    def interest():
        return Decimal(myor("interest", "--benchmark", "MYOR", *loan).csv()[0]["interest"])

    before = interest()
    shown = command("restate", "--reference-date", THURSDAY, "--rate", "2.50", "--yes").stdout
    worth = shown.partition("from 2025-07-10 to 2025-07-14 falls by RM")[2].partition(".\n")[0]
    # The two amounts are each rounded, and the worth only once.
    assert abs(Decimal(worth.replace(",", "")) - (before - interest())) <= Decimal("0.01")


@pytest.mark.parametrize(("moment", "kind"), [("14:00", "held"), (f"{FRIDAY} 10:00", "late_discrepancy")])
def test_it_is_news_when_the_other_source_gives_a_rate_that_was_set_aside(mirrored, moment, kind):
    mirrored.show("2.87", None)
    mirrored.attempt("10:00")
    assert command("republish", "--rate", "2.78").status == 0
    mirrored.attempt(moment)
    before = len(mirrored.alerts(kind))
    mirrored.show("2.87", "2.87")
    mirrored.attempt(moment)
    assert (len(mirrored.alerts(kind)), mirrored.rate()) == (before + 1, "2.78")


def test_it_is_news_when_both_sources_come_to_contradict_a_rate_that_was_entered(mirrored):
    mirrored.show(None, None)
    assert command("republish", "--rate", "2.78").status == 0
    for count, shown in enumerate([("2.87", None), ("2.87", "2.87")], 1):
        mirrored.show(*shown)
        mirrored.attempt(f"{FRIDAY} 10:00")
        assert len(mirrored.alerts("late_discrepancy")) == count


def test_an_acceptance_is_of_the_rate_in_the_alert(mirrored):
    mirrored.attempt("10:00")
    for rate in ("2.79", "2.97"):
        mirrored.show(rate, rate)
        mirrored.attempt("17:00")
    refused = follow(mirrored.alerts("late_discrepancy")[0], "accept")
    assert (refused.status, len(mirrored.desk.warnings())) == (1, 1)
    assert (follow(refused.stderr, "accept").status, mirrored.desk.warnings()) == (0, [])


@pytest.mark.parametrize("text", ["two", "sNaN"])
def test_an_acceptance_refuses_what_is_not_a_rate(july, text):
    july.bnm.set_rate("2025-07-07", "2.79")
    done = command("accept", "--reference-date", "2025-07-07", "--bnm-rate", text)
    assert (done.status, "is not a rate" in done.stderr) == (2, True)


@pytest.mark.parametrize("way", ["import", "restate"])
def test_a_carried_day_whose_rate_proves_right_stays_at_it(mirrored, way, tmp_path):
    for when, moment in ((WEDNESDAY, "10:10"), (THURSDAY, f"{FRIDAY} 10:10")):
        mirrored.show(None, None, when)
        mirrored.attempt(moment)
    mirrored.desk.at(f"{FRIDAY} 17:00")
    if way == "import":
        (tmp_path / "rates.csv").write_text(f"date,rate\n{WEDNESDAY},2.95\n{THURSDAY},3.00\n")
        done = command("import", tmp_path / "rates.csv", "--overwrite", "--yes")
    else:
        mirrored.show("2.95", "2.95")
        mirrored.attempt(f"{FRIDAY} 17:00")
        mirrored.show("3.00", "3.00", THURSDAY)  # which no attempt has seen yet
        done = follow(mirrored.alerts("late_discrepancy")[0], "restate")
    assert (done.status, mirrored.rate(), mirrored.rate(THURSDAY)) == (0, "2.95", "3.00")
    assert mirrored.desk.faults() == []


def test_an_import_ends_a_hold_as_a_confirmation_does(mirrored, tmp_path):
    mirrored.show("2.87", "2.78")
    mirrored.attempt("10:00")
    (tmp_path / "rates.csv").write_text(f"date,rate\n{WEDNESDAY},2.78\n")
    assert command("import", tmp_path / "rates.csv").status == 0
    assert (mirrored.attempt("14:00"), mirrored.rate(), mirrored.desk.warnings()) == ("", "2.78", [])


def test_a_preview_lapses_if_bnm_changes_while_the_operator_reads_it(mirrored):
    mirrored.show("2.87", "2.78")
    mirrored.attempt("10:00")
    with mirrored.desk.open() as store:
        proposal = propose_rate(store, store.settings.benchmark("MYOR"), Decimal("2.87"), "x", confirm=True)
        mirrored.show("2.97", "2.78")
        mirrored.attempt("10:01")
        with pytest.raises(PublicationRefused, match="changed since the preview"):
            apply(store, proposal, OPERATOR)


def test_closing_a_day_on_which_bnm_has_since_published_warns(mirrored):
    mirrored.show(None, None)
    mirrored.attempt("10:10")
    mirrored.show("2.78", None)
    mirrored.attempt("11:00")
    shown = follow(mirrored.alerts("carried_forward")[0], "calendar").stdout
    assert f"Warning: BNM published MYOR on {THURSDAY}" in shown
