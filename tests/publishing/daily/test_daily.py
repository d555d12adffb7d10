from decimal import Decimal

import pytest

from myor.errors import NotPublishedYet, PublicationRefused, ReplyNotUnderstood, SourceUnreachable
from myor.version import VERSION
from tests.support.data import bnm_rates, day
from tests.support.desk import from_scratch, rates_served


@pytest.mark.parametrize("benchmark", ["MYOR", "MYOR-i"])
def test_the_first_run_loads_the_whole_history_and_a_second_changes_nothing(desk, benchmark):
    written = desk.publish(benchmark)
    assert len(written) == len(bnm_rates(benchmark))
    assert written[-2:] == [("2026-10-14", 1, "history"), ("2026-10-15", 1, "original")]
    assert desk.figures(benchmark) == from_scratch(bnm_rates(benchmark), benchmark=benchmark)
    assert desk.publish(benchmark) == []


def test_a_day_publishes_its_own_index_and_the_lookback_values_ahead(running_desk):
    assert running_desk.publish() == [("2026-10-14", 1, "original")]
    assert running_desk.sql(
        """SELECT methodology, method, lookback, index_date::text FROM published.indexes
           WHERE publication_date = '2026-10-14' ORDER BY 1, 3, 2"""
    ) == [
        ("bnm", "plain", 0, "2026-10-14"),
        ("bpam", "plain", 0, "2026-10-14"),
        ("bpam", "lag", 2, "2026-10-16"),
        ("bpam", "shift", 2, "2026-10-16"),
        ("bpam", "lag", 5, "2026-10-21"),
        ("bpam", "shift", 5, "2026-10-21"),
    ]


def test_a_closed_day_asks_nothing(running_desk):
    running_desk.bnm.requests.clear()
    assert "2026-10-10 is closed (Weekend)" in running_desk.at("2026-10-10 10:00").attempt().notes[0]
    assert running_desk.bnm.requests == []


def test_bpams_missing_rate_example(desk):
    desk.bnm.rows["MYOR-i"] = {}
    desk.bnm.set_rate("2022-02-16", "1.71", "MYOR-i")
    desk.at("2022-02-17 12:00").publish("MYOR-i")
    with pytest.raises(NotPublishedYet, match="due at 12:10"):
        desk.at("2022-02-18 12:09:59").publish("MYOR-i")
    desk.at("2022-02-18 12:10").publish("MYOR-i")
    assert desk.fixing("2022-02-17", "MYOR-i") == ("1.71", "carried_forward", 1)
    plain = [str(row[3]) for row in desk.figures("MYOR-i") if row[:2] == ("bpam", "plain0")]
    assert plain[1:] == ["100.004684931506849315", "100.009370082499530869"]
    assert desk.events() == ["carried_forward"]


def test_the_real_rate_replaces_a_carried_one_even_when_it_is_equal(running_desk):
    running_desk.bnm.withhold("2026-10-13")
    running_desk.at("2026-10-14 10:10").publish()
    assert running_desk.status().state == "carried forward"
    running_desk.bnm.set_rate("2026-10-13", "2.75")
    assert running_desk.at("2026-10-14 14:00").check() == [("2026-10-14", 2, "republication")]
    assert running_desk.fixing("2026-10-13") == ("2.75", "bnm_api", 2)


def test_one_source_answering_is_enough_to_carry_forward(running_desk):
    running_desk.bnm.withhold("2026-10-13")
    running_desk.bnm.fail("503", ["bnm_portal"])
    running_desk.at("2026-10-14 10:10").publish()
    assert running_desk.fixing("2026-10-13")[1] == "carried_forward"


@pytest.mark.parametrize(("fault", "error"), [("503", SourceUnreachable), ("html", ReplyNotUnderstood)])
def test_nothing_is_carried_forward_when_no_source_answers(running_desk, fault, error):
    running_desk.bnm.fail(fault)
    with pytest.raises(error, match="nothing is carried forward"):
        running_desk.at("2026-10-14 10:30").publish()
    assert running_desk.fixing("2026-10-13") is None
    assert running_desk.status().state == "late"


def test_revisions_at_14_and_16_apply_and_one_at_17_is_only_reported(running_desk):
    desk = running_desk
    desk.publish()
    first_version = desk.sql("SELECT * FROM ledger.indexes ORDER BY 2, 4, 5, 6, 7")
    assert desk.at("2026-10-14 14:00").check() == []
    for number, moment, rate in [(2, "14:05", "2.80"), (3, "16:00", "2.78")]:
        desk.bnm.set_rate("2026-10-13", rate)
        assert desk.at(f"2026-10-14 {moment}").check() == [("2026-10-14", number, "republication")]
        assert desk.figures() == from_scratch(rates_served(desk.bnm, "2026-10-13"))
    assert desk.status().state == "revised"
    as_published = rates_served(desk.bnm, "2026-10-14")

    desk.bnm.set_rate("2026-10-13", "2.90")
    for _ in range(2):
        with pytest.raises(PublicationRefused, match=r"now gives 2\.90%.*final at 2\.78%"):
            desk.at("2026-10-14 17:00").check()
    assert desk.events() == ["republished", "republished", "late_discrepancy"]
    assert desk.status().state == "final"

    desk.at("2026-10-15 10:00").publish()
    assert desk.figures() == from_scratch(as_published)
    assert "final at 2.78%" in desk.status().notices[0].text
    kept = desk.sql(
        "SELECT * FROM ledger.indexes WHERE version = 1 AND publication_date < '2026-10-15' ORDER BY 2, 4, 5, 6, 7"
    )
    assert kept == first_version


@pytest.mark.parametrize(
    ("moment", "final_time", "applies"),
    [("16:14:59", "16:15", True), ("16:15", "16:15", False), ("16:20", "16:30", True)],
)
def test_finality_is_to_the_second_and_a_setting(running_desk, moment, final_time, applies):
    running_desk.set(final_time=final_time)
    running_desk.publish()
    running_desk.bnm.set_rate("2026-10-13", "2.80")
    assert bool(running_desk.at(f"2026-10-14 {moment}").publish()) == applies


def test_a_revised_volume_is_a_change_but_another_source_is_not(running_desk):
    running_desk.bnm.set_rate("2026-10-13", "2.75", aggregate_volume="100.5")
    running_desk.publish()
    running_desk.bnm.fail("503", ["bnm_api"])
    assert running_desk.check() == []
    running_desk.bnm.fail(None)
    running_desk.bnm.set_rate("2026-10-13", "2.750", aggregate_volume="200.5")
    assert running_desk.check() == [("2026-10-14", 2, "republication")]


def test_a_recalculation_that_differs_on_the_same_rate_is_a_republication(running_desk):
    running_desk.publish()
    right = running_desk.figures()
    running_desk.tamper(
        "term_rates", "UPDATE ledger.term_rates SET rate = 9 WHERE publication_date = '2026-10-14'"
    )
    assert running_desk.at("2026-10-14 14:00").check() == [("2026-10-14", 2, "republication")]
    assert running_desk.figures() == right


def test_a_check_that_cannot_reach_bnm_fails_but_a_repeated_publish_does_not(running_desk):
    running_desk.publish()
    running_desk.bnm.fail("503")
    assert running_desk.publish() == []
    with pytest.raises(SourceUnreachable, match="not known whether BNM has revised"):
        running_desk.check()


def test_three_days_of_outage_are_caught_up_in_order(desk):
    desk.bnm.start_history("2026-09-01")
    desk.at("2026-10-08 10:00").publish()
    desk.bnm.fail("hang_up")
    for today in ("2026-10-09", "2026-10-12", "2026-10-13"):
        with pytest.raises(SourceUnreachable):
            desk.at(f"{today} 10:10").publish()
    desk.bnm.fail(None)
    early = desk.at("2026-10-14 08:00").attempt()
    assert [str(each.publication_date) for each in early.written] == [
        "2026-10-09",
        "2026-10-12",
        "2026-10-13",
    ]
    assert isinstance(early.stop, NotPublishedYet)
    assert desk.figures() == from_scratch(rates_served(desk.bnm, "2026-10-12"))


def test_a_long_silence_is_not_carried_forward(running_desk):
    outcome = running_desk.at("2026-12-18 10:10").attempt()
    assert str(outcome.written[-1].publication_date) == "2026-10-15"
    assert "too many to carry forward" in str(outcome.stop)


def test_a_source_with_no_history_is_an_error(desk):
    desk.bnm.rows["MYOR"] = {}
    with pytest.raises(ReplyNotUnderstood, match=r"shows no rate at all.*cannot be loaded"):
        desk.publish()


@pytest.mark.parametrize("moment", ["2026-10-13 14:00", "2026-10-14 10:00"])
def test_a_changed_base_stops_new_figures_until_it_is_restated(running_desk, tmp_path, moment):
    (tmp_path / "mine.toml").write_text('[MYOR.methodologies.bpam]\nbase_value = "1000"\nlookbacks = [3]')
    running_desk.set(definitions=tmp_path / "mine.toml")
    with pytest.raises(PublicationRefused, match="no longer gives the index"):
        running_desk.at(moment).publish()
    with pytest.raises(PublicationRefused, match="no longer gives the index"):
        running_desk.enter("2.80")
    running_desk.restate()
    assert running_desk.sql(
        "SELECT value FROM published.indexes WHERE lookback = 3 ORDER BY index_date LIMIT 1"
    ) == [(Decimal(1000),)]
    running_desk.export()
    assert running_desk.faults() == []


def test_each_version_records_who_why_and_from_what(running_desk):
    running_desk.publish()
    ((actor, reason, software, closed, reply),) = running_desk.sql(
        """SELECT actor, reason, software_version, inputs->'calendar'->'closed_weekdays', body
           FROM ledger.versions JOIN ledger.changes USING (benchmark, change_id)
           JOIN ledger.fixings USING (benchmark, publication_date, version) JOIN ledger.documents ON sha256 = document
           WHERE publication_date = %s""",
        day("2026-10-14"),
    )
    assert (actor, reason, software, closed) == (
        "operator",
        "From BNM's API",
        VERSION,
        ["2026-09-16"],
    )
    assert b'"reference_date": "2026-10-13"' in bytes(reply)
