"""Final means final, whatever becomes of the settings, the definitions and the clock."""

from datetime import datetime, timedelta
from email.utils import format_datetime

import pytest

from myor.rates.kuala_lumpur import ZONE
from myor.settings import Settings
from tests.support.bnm import SOURCES, FaultyHandler
from tests.support.cli import myor
from tests.support.july import THURSDAY, WEDNESDAY, July, command

LATEST = """SELECT status, rate::text, to_char(final_at AT TIME ZONE 'Asia/Kuala_Lumpur', 'HH24:MI')
            FROM published.latest"""


def test_a_later_final_time_reopens_nothing_and_holds_from_the_next_day(mirrored):
    mirrored.attempt("10:00")
    mirrored.desk.set(final_time="18:00")
    mirrored.show("2.87", "2.87")
    mirrored.attempt("17:00")
    assert "final since 16:15" in command("republish", "--rate", "2.87").stderr
    assert (mirrored.desk.sql(LATEST), mirrored.desk.status().state) == (
        [("final", "2.78", "16:15")],
        "final",
    )
    mirrored.attempt("2025-07-11 17:00")
    assert [row[::2] for row in mirrored.desk.sql(LATEST)] == [("provisional", "18:00")]


def test_an_earlier_final_time_closes_nothing(july):
    july.set(final_time="18:00")
    july.publish()
    july.set(final_time="16:15")
    july.bnm.set_rate(WEDNESDAY, "2.87")
    july.at(f"{THURSDAY} 17:00").check()
    assert july.sql(LATEST) == [("provisional", "2.87", "18:00")]


@pytest.mark.parametrize("final_time", ["09:00", "12:05", "16:00"])
def test_a_final_time_before_a_due_time_or_a_revision_check_is_refused(final_time):
    done = myor("publish", MYOR_FINAL_TIME=final_time)
    assert (done.status, "after every due time and revision check" in done.stderr) == (2, True)


def test_verify_notices_an_altered_final_time(july):
    july.export()
    july.sql("UPDATE serving.days SET final_at = final_at + '1 hour' WHERE publication_date = %s", WEDNESDAY)
    assert ["published.days differs" in each for each in july.faults()] == [True]
    july.tamper("changes", """UPDATE ledger.changes SET inputs = inputs || '{"final_time": "17:15"}'""")
    assert ["was altered" in each for each in july.faults()] == [True]


def test_what_a_fast_clock_carried_forward_gives_way_to_bnms_rates(mirrored):
    mirrored.desk.set(now="2025-07-11T12:00")  # BNM is still on Wednesday
    mirrored.bnm.now = datetime(2025, 7, 9, 12, tzinfo=ZONE)
    mirrored.desk.publish()
    assert mirrored.desk.fixing(THURSDAY)[1] == "carried_forward"
    mirrored.show("2.78", None)
    assert (mirrored.attempt("10:00"), mirrored.rate(), mirrored.rate(THURSDAY)) == ("", "2.78", "2.78")
    mirrored.show("2.77", "2.77", THURSDAY)
    assert (mirrored.attempt("2025-07-11 10:00"), mirrored.rate(THURSDAY)) == ("", "2.77")
    mirrored.desk.export()
    assert (mirrored.desk.warnings(), mirrored.desk.faults()) == ([], [])


@pytest.fixture(params=[SOURCES, SOURCES[::-1]], ids=["api first", "portal first"])
def live(desk, monkeypatch, request):
    """A live store on Wednesday. `errors` say how far our clock and each source's are ahead of the true time."""
    july = July(desk, *request.param)
    july.errors = dict.fromkeys(["ours", *SOURCES], timedelta())

    def date_header(handler, timestamp=None):
        return format_datetime(desk.bnm.now + july.errors[SOURCES["data-download" in handler.path]])

    def at(moment):
        desk.bnm.now = datetime.fromisoformat(moment).replace(tzinfo=ZONE)
        return desk

    monkeypatch.delenv("MYOR_NOW")
    monkeypatch.setattr(desk, "at", at)
    monkeypatch.setattr(Settings, "clock", lambda _: desk.bnm.now + july.errors["ours"])
    monkeypatch.setattr(FaultyHandler, "date_time_string", date_header)
    desk.bnm.passes_for_live = True
    desk.bnm.start_history("2025-07-01")
    july.attempt("2025-07-09 12:00")
    return july


def test_a_live_store_carries_nothing_forward_on_a_wrong_clock(live):
    live.errors["ours"] = timedelta(days=2)
    assert "2,880 minutes ahead" in live.attempt("2025-07-09 13:00")
    assert (live.rate(), live.desk.events()) == (None, ["clock_wrong"])
    live.errors["ours"] = timedelta()
    assert (live.attempt("10:00"), live.rate()) == ("", "2.78")

    live.errors["ours"] = timedelta(hours=-2)
    live.show("2.87", "2.87")
    live.attempt("17:00")
    assert live.rate() == "2.78"


def test_one_source_with_a_wrong_clock_stops_nothing_while_the_other_answers(live):
    live.errors[live.one], live.errors[live.other] = timedelta(hours=8), timedelta(minutes=-10)
    live.show(None, None)
    assert (live.attempt("10:10"), live.rate(), live.desk.events()) == ("", "3.00", ["carried_forward"])


def test_sql_and_the_command_agree_after_the_lookbacks_are_cut_and_a_holiday_is_declared(desk, tmp_path):
    desk.bnm.start_history("2025-06-02")
    desk.at("2025-07-11 12:00").publish()
    (tmp_path / "cut.toml").write_text("[MYOR.methodologies.bpam]\nlookbacks = [2]\n")
    desk.set(definitions=tmp_path / "cut.toml")
    desk.at("2025-07-14 12:00").publish()
    desk.declare("2025-07-17")
    loan = ("--start", "2025-06-18", "--end", "2025-07-18", "--notional", "1000000000", "--lookback", "5")
    by_command = myor("interest", "--benchmark", "MYOR", *loan, "--format", "csv").csv()[0]["interest"]
    in_sql = desk.sql("SELECT published.interest('MYOR', '2025-06-18', '2025-07-18', 1e9, 0, 5)::text")
    assert (in_sql, by_command) == ([("2456778.05",)], "2456778.05")
