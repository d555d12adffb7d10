import pytest

from tests.support.cli import myor
from tests.support.consumers import declare

API = {"to": None, "token_sha256": "a" * 64}


def told(mail):
    """The e-mails of one run, by address."""
    mail.mails.clear()
    myor("deliver")
    return {each["To"]: each for each in mail.mails}


@pytest.fixture
def desk_with_consumers(running_desk, mail, home):
    declare(
        home,
        risk={"layout": "strata", "notify": ["risk@bank.example", "head@bank.example"]},
        books={"layout": "strata", "when": "final", "notify": "books@bank.example"},
        app=API | {"notify": "app@bank.example"},
        quiet={"layout": "ore"},
    )
    running_desk.publish()
    assert told(mail) == {}
    return running_desk


def test_a_revision_is_told_once_to_those_who_may_have_read_the_day(desk_with_consumers, mail):
    desk = desk_with_consumers
    ((old_index,),) = desk.sql("SELECT index_full FROM published.latest")
    desk.at("2026-10-14 14:00").enter("2.80")
    ((new_index,),) = desk.sql("SELECT index_full FROM published.latest")
    mails = told(mail)
    assert mails.keys() == {"risk@bank.example", "head@bank.example", "app@bank.example"}
    assert mails["risk@bank.example"]["Subject"] == "[REHEARSAL] MYOR of 2026-10-14 has changed"
    text = mails["risk@bank.example"].get_content()
    assert "was 2.75% for 2026-10-13, and is now 2.80% for 2026-10-13" in text
    assert f"was {old_index}, and is now {new_index}" in text
    assert "by phone" in text
    assert told(mail) == {}
    desk.restate("2026-10-09", "2.70")
    subject = told(mail)["books@bank.example"]["Subject"]
    assert subject == "[REHEARSAL] MYOR of 2 days from 2026-10-12 to 2026-10-13 has changed"


def test_a_refused_address_is_named_once_and_one_that_is_busy_is_tried_again(desk_with_consumers, mail):
    desk_with_consumers.enter("2.80")
    mail.refused = {"risk@bank.example": "550 No such user", "app@bank.example": "451 Try later"}
    assert told(mail).keys() == {"head@bank.example"}
    (alert,) = mail.posted("delivery_failed")
    assert "refused the address risk@bank.example (550 No such user)" in alert["message"]
    mail.refused = {}
    assert told(mail).keys() == {"app@bank.example"}


@pytest.mark.parametrize(
    ("now", "setting", "is_listed"), [("16:12", "16:10", False), ("17:00", "18:00", True)]
)
def test_who_reads_only_final_days_is_listed_by_the_stored_final_time(
    running_desk, home, monkeypatch, now, setting, is_listed
):
    declare(home, app=API | {"when": "final"})
    running_desk.publish()
    running_desk.at(f"2026-10-14 {now}")
    monkeypatch.setenv("MYOR_FINAL_TIME", setting)
    day = ["--benchmark", "MYOR", "--reference-date", "2026-10-13"]
    result = myor("restate", *day, "--rate", "2.70", "--reason", "BNM's notice")
    assert "2.70" in result.stdout
    assert ("- app may have read" in result.stdout + result.stderr) == is_listed


def test_a_preview_lists_who_holds_the_days(desk_with_consumers):
    result = myor(
        "restate",
        "--benchmark",
        "MYOR",
        "--reference-date",
        "2026-10-12",
        "--rate",
        "2.70",
        "--reason",
        "BNM's notice",
    )
    assert [line for line in (result.stdout + result.stderr).splitlines() if line.startswith("- ")] == [
        "- risk holds MYOR of 2 days from 2026-10-13 to 2026-10-14. "
        "An e-mail goes to risk@bank.example, head@bank.example.",
        "- books holds MYOR of 2026-10-13. An e-mail goes to books@bank.example.",
        "- app may have read MYOR of 2 days from 2026-10-13 to 2026-10-14. An e-mail goes to app@bank.example.",
        "- quiet holds MYOR of 2 days from 2026-10-13 to 2026-10-14. It has no address in `notify`.",
    ]
