from tests.support.cli import myor
from tests.support.console import console_client, page, text
from tests.support.consumers import declare


def test_the_page_says_who_has_what_and_who_is_behind_and_why(running_desk, home):
    assert "There are no consumers" in text(page(console_client(), "/consumers"))
    declare(home, risk={"layout": "ore"}, books={"when": "final"}, away={}, app={"to": None})
    myor("deliver")
    (home / "away").rename(home / "unmounted")
    running_desk.publish()
    myor("deliver")
    shown = page(console_client(), "/consumers")
    rows = shown.xpath("//section[@aria-label='Who has what']//tbody/tr")
    assert [[text(cell) for cell in row][:5] for row in rows] == [
        ["away", "MYOR", "failing", "2026-10-13", "1"],
        ["risk", "MYOR", "up to date", "2026-10-14", "2"],
        ["books", "MYOR", "waiting for final at 16:15", "2026-10-13", "1"],
    ]
    assert "does not exist" in text(shown.xpath("//section[@aria-label='away is behind on MYOR']")[0])
    assert "app reads the figures by itself" in text(shown)
    assert [dict(form.fields) for form in shown.forms][:2] == [
        {"consumer": "away"},
        {"consumer": "risk", "again": "2"},
    ]
    assert page(console_client(role="VIEWER"), "/consumers").forms == []
    (home / "consumers.toml").write_text("[risk]\nwhen = 1")
    assert "consumers.toml, line 2" in text(page(console_client(), "/consumers"))
