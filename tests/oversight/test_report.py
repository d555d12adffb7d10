import csv
import io
import json

from myor.oversight.report.builder import report_of
from tests.support.cli import myor
from tests.support.data import day


def report(desk, first="2026-09-01", last="2026-10-31"):
    with desk.open() as store:
        return report_of(store, day(first), day(last))


def lines(entries):
    return [
        (f"{each.publication_date:%d}", each.kind, each.size_bp and str(each.size_bp)) for each in entries
    ]


def test_a_bad_week_is_listed_with_sizes_causes_and_names(running_desk):
    desk, bnm = running_desk, running_desk.bnm
    desk.publish()
    bnm.set_rate("2026-10-13", "2.85")
    desk.at("2026-10-14 14:00").check()

    bnm.set_rate("2026-10-14", "4.85")
    desk.at("2026-10-15 10:00").attempt()
    desk.at("2026-10-15 10:25").enter("2.80")

    desk.at("2026-10-16 10:10:05").publish()  # BNM has no rate
    desk.at("2026-10-16 11:00").enter("2.83")
    desk.at("2026-10-19 10:40").restate("2026-10-13", "2.84")

    found = report(desk)
    assert lines(found.incidents) == [
        ("14", "revised", "10"),
        ("14", "restated", "-1"),
        ("15", "held", "200"),
        ("15", "entered", "205"),
        ("15", "late", None),
        ("16", "carried", "3"),
        ("16", "revised", "3"),
        ("19", "missing", None),
    ]
    restated, late = found.incidents[1], found.incidents[4]
    assert ("BNM's notice" in restated.cause, "2 more days" in restated.cause) == (True, True)
    assert (late.delay_seconds, "is held" in late.cause) == (15 * 60, True)
    assert [(each.days, each.on_time, str(each.on_time_percent)) for each in found.summary[:1]] == [
        (5, 3, "60.0")
    ]
    assert lines(found.set_aside) == [("15", "set aside", "205"), ("14", "set aside", "1")]
    assert lines(found.discrepancies) == [("14", "open", "1"), ("15", "open", "205")]
    assert [(each.kind, each.actor) for each in found.acts[1:]] == [
        ("published", "operator"),
        ("republished", "operator"),
        ("restated", "operator"),
    ]
    assert lines(report(desk, "2026-10-15", "2026-10-15").incidents)[-1] == ("15", "restated", 0)

    accepted = myor(
        "accept", "--benchmark", "MYOR", "--reference-date", "2026-10-14", "--reason", "A misprint"
    )
    assert accepted.status == 0, accepted.stderr
    assert (report(desk).discrepancies[1].kind, report(desk).acts[-1].kind) == ("accepted", "accepted")


def test_a_first_load_in_the_afternoon_is_not_late_and_a_holiday_does_not_count(desk):
    desk.bnm.start_history("2026-10-01")
    desk.at("2026-10-14 15:00").publish()
    desk.at("2026-10-15 10:30").publish()
    assert [vars(report(desk).summary[0])[each] for each in ("days", "late", "history")] == [1, 1, 9]
    desk.declare("2026-10-15")
    found = report(desk)
    assert (found.summary[0].on_time_percent, [each.kind for each in found.incidents][-1]) == (
        None,
        "withdrawn",
    )


def test_the_command_gives_one_record_in_three_forms(running_desk):
    running_desk.at("2026-10-14 10:12").enter("2.80")
    table, as_csv, as_json = (myor("report", "--format", each).stdout for each in ("table", "csv", "json"))
    assert "The record from 2026-10-01 to 2026-10-14" in table
    assert "Standing discrepancies: none." in table
    document = json.loads(as_json)
    assert (document["summary"][0]["on_time_percent"], document["days"][-1]["delay_seconds"]) == ("50.0", 120)
    assert (
        [row["kind"] for row in csv.DictReader(io.StringIO(as_csv)) if row["section"] == "incidents"]
        == [each["kind"] for each in document["incidents"]]
        == ["entered", "late"]
    )
    assert myor("report", "--from", "2026-10-02", "--to", "2026-10-01").status == 2
