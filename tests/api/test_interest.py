from tests.support.cli import myor

EVERY_TERM = [
    ("start", "2026-09-12"),
    ("end", "2026-12-12"),
    ("notional", "5000000.25"),
    ("spread", "1.5"),
    ("lookback", "5"),
    ("shift", "true"),
    ("lockout", "2"),
    ("payment_delay", "2"),
    ("adjust", "true"),
    ("floor", "2.76"),
    ("rate_decimals", "5"),
    ("rules", "isda"),
    ("as_of", "2026-10-20"),
    ("frequency", "1M"),
    ("averaging", "simple"),
    ("adjustment_spread", "0.1"),
    ("ceiling", "4.3"),
    ("payment_roll", "following"),
    ("principal", "2026-09-21=4000000"),
    ("principal", "2026-10-16=1000000"),
    ("methodology", "bnm"),
]
PATH = "/v1/MYOR/interest?"


def test_the_route_takes_every_term_and_gives_what_the_command_prints(api):
    documented = api.get("/openapi.json").json()["paths"]["/v1/{benchmark}/interest"]["get"]["parameters"]
    assert {each["name"] for each in documented} == {*dict(EVERY_TERM), "benchmark", "format", "explain"}
    flags = [f"--{name.replace('_', '-')}" + (f"={text}" * (text != "true")) for name, text in EVERY_TERM]
    path, command = PATH + "&".join(map("=".join, EVERY_TERM)), ("interest", "--benchmark", "MYOR", *flags)
    served = api.data(path, explain=True)
    assert [each["status"] for each in served["periods"]] == ["complete", "accruing", "future"]
    assert served == myor(*command, "--explain", "--format", "json").json()
    assert api.get(path, format="csv").text == myor(*command, "--format", "csv").stdout


def test_an_amount_is_provisional_while_a_rate_that_it_uses_is(api, running_desk):
    def provisional(end, **terms):
        return api.get(PATH, start="2026-10-01", end=end, notional=1, **terms).json()["provisional"]

    assert [provisional("2026-10-13"), provisional("2026-10-14"), provisional("2026-10-14", lookback=2)] == [
        False,
        True,
        False,
    ]
    assert provisional("2027-01-04", as_of="2026-10-14")
    assert not provisional("2027-01-04", as_of="2026-10-01")
    with running_desk.at("2026-10-14 16:15").open():
        assert not provisional("2026-10-14")


def test_a_declared_holiday_moves_the_payment_though_no_figure_changed(api, running_desk):
    loan = {"start": "2026-10-01", "end": "2026-10-14", "notional": 1, "payment_delay": 20}
    assert api.data(PATH, **loan)["payment_date"] == "2026-11-12"
    versions = running_desk.version_count()
    running_desk.declare("2026-11-12")
    assert (api.data(PATH, **loan)["payment_date"], running_desk.version_count()) == ("2026-11-13", versions)


def test_a_loan_that_cannot_be_priced_is_refused_by_its_term(api):
    loan = {"start": "2026-10-01", "end": "2026-10-09", "notional": "1000"}
    for term, text, status in [
        ("end", "2026-10-20", 422),
        ("start", "2026-08-03", 422),
        ("lockout", "30", 422),
        ("end", "2026-09-30", 400),
        ("end", "2099-10-09", 400),
        ("notional", None, 400),
        ("notional", "1e999999999", 400),
        ("spread", "1,5", 400),
        ("spread", "", 400),
        ("lookbak", "5", 400),
        ("lookback", "61", 400),
        ("shift", "true", 400),
        ("rate_decimals", "13", 400),
        ("payment_delay", "-1", 400),
        ("rules", "mine", 400),
        ("methodology", "mine", 400),
        ("frequency", "2W", 400),
        ("averaging", "mean", 400),
        ("payment_roll", "preceding", 400),
        ("as_of", "2026-10-05T10:00", 400),
        ("as_of", "0001-01-01", 400),
        ("principal", "2026-10-05", 400),
        ("principal", "2027-10-05=1", 422),
        ("principal", "2026-10-05=1e-999999999", 400),
        *((term, "1e-999999999", 400) for term in ("spread", "adjustment_spread", "ceiling", "floor")),
    ]:
        reply = api.get(PATH, **loan | {term: text})
        assert (reply.status_code, reply.json()["parameter"]) == (status, term), reply.text
    assert "as_of=" in api.get(PATH, **loan | {"end": "2026-10-20"}).json()["error"]
