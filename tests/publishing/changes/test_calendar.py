import pytest

from myor import InputError
from myor.demo.made_up_bonds import fill_inbox
from myor.errors import PublicationRefused
from myor.publishing import current as history
from myor.publishing import figures
from myor.rates.kuala_lumpur import KUALA_LUMPUR
from tests.support.cli import myor
from tests.support.data import day
from tests.support.desk import from_scratch, rates_served

BOTH = ("MYOR", "MYOR-i")


@pytest.fixture
def september(desk, postgres):
    """Friday 2025-09-12, published by a calendar that does not know of Monday's holiday."""

    def build():
        desk.declare("2025-09-15", closed=False)
        for name in BOTH:
            desk.publish(name)

    postgres.fill(desk.at("2025-09-12 12:00").url, build)
    return desk


def assert_every_figure_is_bnms(desk):
    for name in BOTH:
        assert desk.figures(name) == from_scratch(rates_served(desk.bnm, "2025-09-12", name), benchmark=name)
        assert desk.fixing("2025-09-12", name)[1] == "bnm_api"
        desk.export(name)
        assert desk.faults(name) == []
    printed = "SELECT value::text FROM published.indexes WHERE (benchmark, methodology, index_date) = %s"
    assert desk.sql(printed, ("MYOR", "bnm", "2025-09-17")) == [("1.1120417902",)]


def test_an_undeclared_holiday_stops_publishing_until_one_action_mends_it(september):
    for name in BOTH:
        september.at("2025-09-15 12:10").publish(name)
        assert september.fixing("2025-09-12", name)[1] == "carried_forward"
    for name in BOTH:
        with pytest.raises(PublicationRefused, match=r"has stopped.*myor calendar close 2025-09-15"):
            september.at("2025-09-17 12:10").publish(name)
    assert september.status().notices[0].actions[0].remedy == "calendar"

    unconfirmed = myor("calendar", "close", "2025-09-15", "--reason", "Malaysia Day bonus")
    assert (unconfirmed.status, "Withdrawn: 2025-09-15" in unconfirmed.stdout) == (2, True)
    assert myor("calendar", "close", "2025-09-15", "--reason", "Malaysia Day bonus", "--yes").status == 0

    assert_every_figure_is_bnms(september)
    kinds = (
        "SELECT kind FROM published.publications WHERE (benchmark, publication_date) = %s ORDER BY version"
    )
    assert september.sql(kinds, ("MYOR", "2025-09-15")) == [("original",), ("withdrawal",)]
    assert [each for each in september.status().notices if each.urgent] == []


def test_declared_the_friday_before_the_day_is_skipped_and_values_ahead_are_revised(september):
    september.at("2025-09-12 18:00").declare("2025-09-15")
    revised = september.sql(
        "SELECT min(index_date)::text FROM published.indexes WHERE version > 1 AND lookback = 5"
    )
    assert revised == [("2025-09-17",)]
    assert september.at("2025-09-15 12:10").publish() == []
    assert september.status().state == "holiday"
    for name in BOTH:
        september.at("2025-09-17 12:00").publish(name)
    assert_every_figure_is_bnms(september)


def test_declared_on_the_day_itself_the_carried_publication_is_withdrawn(september):
    september.at("2025-09-15 10:10").publish()
    september.at("2025-09-15 11:00").declare("2025-09-15")
    assert september.fixing("2025-09-12") is None
    for name in BOTH:
        september.at("2025-09-17 12:00").publish(name)
    assert_every_figure_is_bnms(september)


@pytest.mark.parametrize("published_on_the_15th", [True, False])
def test_the_holiday_is_also_found_when_bnm_gives_no_publication_dates(september, published_on_the_15th):
    if published_on_the_15th:
        september.at("2025-09-15 10:10").publish()
    september.bnm.api_shape = "no_publication_date"
    september.bnm.fail("503", ["bnm_portal"])
    september.at("2025-09-17 10:10").attempt()
    with pytest.raises(PublicationRefused, match="myor calendar close 2025-09-15"):
        september.at("2025-09-17 10:10" if published_on_the_15th else "2025-09-18 10:10").publish()


def test_a_rate_on_a_day_that_the_calendar_closes_is_the_same_conflict_the_other_way(running_desk):
    running_desk.at("2026-10-13 18:00").declare("2026-10-14")
    with pytest.raises(PublicationRefused, match="myor calendar open 2026-10-14"):
        running_desk.at("2026-10-15 10:00").publish()
    running_desk.declare("2026-10-14", closed=False)
    assert running_desk.figures() == from_scratch(rates_served(running_desk.bnm, "2026-10-14"))


def test_a_day_long_gone_can_be_closed_by_mistake_and_opened_again(running_desk):
    before = running_desk.figures()
    running_desk.declare("2026-09-09")
    assert running_desk.fixing("2026-09-09") is None
    running_desk.declare("2026-09-09", closed=False)
    assert running_desk.figures() == from_scratch(rates_served(running_desk.bnm, "2026-10-13")) != before


def test_a_real_holiday_cannot_be_opened_after_the_fact(running_desk):
    with pytest.raises(InputError, match="no MYOR rate for 2026-09-16"):
        running_desk.declare("2026-09-16", closed=False)
    with pytest.raises(InputError, match="Saturday"):
        running_desk.declare("2026-10-17")


def test_a_library_upgrade_moves_no_day_already_published_on(running_desk, monkeypatch):
    upgraded = KUALA_LUMPUR.declare(
        {day("2026-09-16"): None, day("2026-10-06"): "New", day("2026-10-19"): "New"}
    )
    for module in (figures, history):
        monkeypatch.setattr(module, "KUALA_LUMPUR", upgraded)
    running_desk.publish()
    assert running_desk.figures() == from_scratch(rates_served(running_desk.bnm, "2026-10-13"))


def test_forecast_holidays_are_warned_of_until_they_are_confirmed(running_desk):
    def warning():
        return next(each.text for each in running_desk.status().notices if "forecast" in each.text)

    assert "2026-11-09, 2026-12-25" in warning()
    assert myor("calendar", "close", "2026-11-09", "--reason", "=Deepavali").status == 0
    assert "2026-11-09" not in warning()
    listed = myor("calendar", "list", "--to", "2026-12-31", "--format", "csv").csv()
    assert [(row["date"], row["certainty"], bool(row["actor"])) for row in listed] == [
        ("2026-11-09", "declared", True),
        ("2026-12-25", "forecast", False),
    ]
    assert listed[0]["name"] == "'=Deepavali"


def test_an_entered_rate_does_not_hide_a_missed_holiday(september):
    september.at("2025-09-15 10:10").publish()
    september.at("2025-09-17 10:10").enter("2.75")
    with pytest.raises(PublicationRefused, match="myor calendar close 2025-09-15"):
        september.at("2025-09-17 14:00").check()
    september.declare("2025-09-15")
    assert_every_figure_is_bnms(september)


@pytest.mark.parametrize(
    ("stamped", "disputed", "closed"),
    [("2026-09-16", "2026-09-16", True), ("2026-09-18", "2026-09-17", False)],
)
def test_an_operator_can_side_with_the_calendar(desk, stamped, disputed, closed):
    desk.bnm.start_history("2026-09-01")
    desk.at("2026-09-15 10:00").publish()
    for name in BOTH:
        desk.bnm.set_rate("2026-09-15", "2.75", name, publication_date=stamped)
        desk.bnm.withhold("2026-09-17", name)
    with pytest.raises(PublicationRefused, match=f"has {disputed} as"):
        desk.at("2026-09-18 10:10").publish()
    desk.declare(disputed, closed)
    assert desk.fixing("2026-09-17")[1] == "carried_forward"
    assert not [each for each in desk.status().notices if "has stopped" in each.text]


def test_closing_a_day_withdraws_an_operators_stand_in_and_goes_on_from_bnms_rate(september):
    september.at("2025-09-15 10:10").enter("2.50")
    september.at("2025-09-17 12:00").declare("2025-09-15")
    assert_every_figure_is_bnms(september)


def test_a_holiday_that_moves_by_a_day_is_mended_by_the_one_command_that_the_message_names(september):
    september.declare("2025-09-17")
    assert "`myor calendar close 2025-09-15 --open 2025-09-17 " in str(
        september.at("2025-09-18 12:00").attempt().stop
    )
    assert (
        myor("calendar", "close", "2025-09-15", "--open", "2025-09-17", "--reason", "moon", "--yes").status
        == 0
    )
    for name in BOTH:
        assert september.figures(name) == from_scratch(
            rates_served(september.bnm, "2025-09-17", name), benchmark=name
        )


def test_the_preview_lists_what_follows_for_the_bond_indexes(september, home):
    fill_inbox(home / "inbox", KUALA_LUMPUR.business_days(day("2025-09-10"), day("2025-09-12")), bonds=5)
    assert myor("bonds", "publish").status == 0
    preview = myor("calendar", "close", "2025-09-11", "--dry-run").stdout
    assert "The bond indexes of 2025-09-11 are withdrawn." in preview
    assert "The bond indexes from 2025-09-10 to 2025-09-12 are computed again" in preview
    assert "bond" not in myor("calendar", "close", "2025-09-22", "--dry-run").stdout
