import random
from decimal import Decimal
from urllib.parse import urlencode

import pytest

from myor.interest.terms import PARAMETERS
from tests.support.pages import ILLUSTRATIONS, LOAN, text


def amount(shown):
    return Decimal(text(shown.get_element_by_id("amount")).replace(",", ""))


def test_it_opens_on_an_example_and_shows_the_working_of_bpams_illustrations(desk, site):
    desk.publish()
    opened = site.page("/calculator")
    assert (amount(opened), "worked example" in text(opened)) == (Decimal("13654.10"), True)
    (form,) = opened.forms
    assert set(form.inputs.keys()) == {"benchmark", *PARAMETERS}
    assert len(form.xpath(".//*[@name][not(ancestor::details[not(@open)])]")) == 8
    for lookback, shift, adjust, printed in ILLUSTRATIONS:
        shown = site.page(f"/calculator?{LOAN}&lookback={lookback}&shift={shift}&adjust={adjust}")
        assert all(each in text(shown.find_class("working")[0]) for each in printed), text(shown)
        assert text(shown.xpath("//*[@id='days']//tbody/tr")[-1]).endswith(printed[-1].replace(",", ""))
    assert "(112.66314235 ÷ 111.12874727 − 1)" in text(shown)

    long_loan = "/calculator?start=2024-10-01&end=2026-10-01&notional=1,000,000.00&spread=0.5%25"
    assert site.page(long_loan).xpath("//*[@id='days']") == []
    assert len(site.page(f"{long_loan}&explain=true").xpath("//*[@id='days']//tbody/tr")) > 480
    too_long = long_loan.replace("2024", "2022")
    assert "too long to list" in text(site.page(f"{too_long}&explain=true"))
    assert "not listed here" in text(site.page(f"{too_long}&format=csv", 400))


def test_the_address_and_the_form_hold_the_same_loan_as_the_api_prices(running_desk, site):
    loan = "start=2026-09-12&end=2026-10-11&notional=5000000.25&spread=1.5"
    for terms in [
        "",
        "lookback=2&shift=yes&adjust=1&rules=ISDA&rate_decimals=5&methodology=bnm",
        "lockout=2&payment_delay=2&floor=2.76&payment_roll=Modified+Following",
        "averaging=simple&adjustment_spread=0.1&ceiling=4.3&as_of=2026-10-05",
        "principal=2026-09-21=4000000&principal=2026-10-01=0&frequency=1m",
        "principal=2026-09-21=4000000",
    ]:
        query = f"{loan}&{terms}"
        priced, shown = site.data(f"/v1/MYOR/interest?{query}"), site.page(f"/calculator?{query}")
        expected = sum(Decimal(each["interest"]) for each in priced.get("periods", [priced]))
        (link,) = shown.xpath("//a[.='Link to this loan']/@href")
        sent_again = site.get("/calculator", **dict(shown.forms[0].form_values()))
        assert (amount(shown), amount(site.page(link[1:]))) == (expected, expected), terms
        assert f'id="amount">{expected:,}<' in sent_again.text, terms
        assert bool(shown.xpath("//details[@open]")) == bool(terms)


@pytest.mark.parametrize("loans", [25, pytest.param(600, marks=pytest.mark.slow)])
def test_any_mix_of_terms_is_priced_or_refused_as_the_api_does_it(running_desk, site, loans):
    draw, priced = random.Random(loans), 0
    texts = {
        "date": [f"2026-09-{day}" for day in range(11, 22)] + ["2026-10-11", "2026-10-13", "2026-10-16"],
        "amount": ["0.01", "1e15", "1234567.89"],
        "percent": ["0", "-0.5", "2.755", "4", "1e-20"],
        "count": ["0", "1", "3"],
        "switch": ["true", "false"],
        "changes": ["2026-09-26=0", "2026-09-28=5000"],
    }
    for _ in range(loans):
        terms = {
            name: draw.choice(texts.get(term.kind) or term.choices)
            for name, term in PARAMETERS.items()
            if term.required or draw.random() < 0.25
        }
        query = urlencode(terms | {"end": draw.choice(texts["date"][-3:])})
        reply = site.get(f"/v1/MYOR/interest?{query}")
        shown = site.page(f"/calculator?{query}", 200 if reply.ok else 400)
        if reply.ok:
            periods, priced = reply.json()["data"].get("periods", [reply.json()["data"]]), priced + 1
            assert amount(shown) == sum(Decimal(each["interest"]) for each in periods), query
    assert priced > loans / 4


def test_a_loan_that_cannot_be_priced_keeps_its_form_and_marks_the_term(running_desk, site):
    loan = "/calculator?start=2026-10-01&notional=1000"
    many = "".join(f"&principal=2026-10-02={n}" for n in range(241))
    for terms, cause, marked in [
        ("end=2026-10-09&lookbak=5", "There is no term 'lookbak'", []),
        ("end=2026-10-09&spread=1,5", "Check the spread", ["spread"]),
        ("end=2026-10-09&spread=0e-9999", "Check the spread", ["spread"]),
        ("end=2026-10-09&shift=maybe", "Check the shift", ["shift"]),
        (f"end=2026-10-09&floor={'1' * 5000}", "more than 64 characters", ["floor"]),
        (f"end=2026-10-09{many}", "at most 240", ["principal"]),
        ("end=2126-10-09&frequency=1M&as_of=2026-10-02", "at most 50 years", ["end"]),
        ("end=2026-12-01", "give an as-of date of 2026-10-13", ["end"]),
    ]:
        shown = site.page(f"{loan}&{terms}", 400)
        assert cause in text(shown.get_element_by_id("fault"))
        assert (shown.xpath("//*[@aria-invalid]/@name"), shown.forms[0].fields["notional"]) == (
            marked,
            "1000",
        )
    so_far = site.page("/calculator" + shown.xpath("//*[@id='fault']//a/@href")[0])
    assert "Interest so far: MYR 0.90 final rates" in text(so_far)
    running_desk.publish()
    assert "provisional" in text(site.page(f"{loan}&end=2026-10-14").find_class("result")[0])
