import csv
import io
from decimal import Decimal

from prometheus_client.parser import text_string_to_metric_families

from myor.api.routes import lists
from myor.demo.made_up_bonds import fill_inbox
from myor.formatting import as_text
from myor.publishing.bonds.publish import publish_bonds
from tests.support.api import api_of
from tests.support.data import day
from tests.support.desk import OPERATOR

LISTS = {
    "days": "days",
    "daily": "daily",
    "fixings": "fixings",
    "indexes": "indexes",
    "daily-indexes": "daily_indexes",
    "term-rates": "term_rates",
    "changes": "publications",
}


def spelt(rows):
    return sorted([(name, as_text(value)) for name, value in row.items()] for row in rows)


def every_page(api, path):
    rows = []
    while path:
        reply = api.get(path)
        rows += reply.json()["data"]
        path = reply.json()["next"]
        assert reply.links.get("next", {}).get("url") == path
    return rows


def gauges(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def test_each_list_is_its_view_whole_in_json_in_pages_and_in_csv(api, running_desk):
    running_desk.enter("2.80")
    for route, view in LISTS.items():
        with running_desk.open() as store:
            expected = spelt(store.rows(f"SELECT * FROM published.{view}"))
        whole = api.data(f"/v1/myor/{route}")
        assert spelt(whole) == expected != []
        assert not any(isinstance(value, float) for row in whole for value in row.values())
        assert every_page(api, f"/v1/MYOR/{route}?limit=13") == whole
        assert spelt(csv.DictReader(io.StringIO(api.get(f"/v1/MYOR/{route}", format="csv").text))) == expected


def test_spans_are_inclusive_on_the_rows_own_date_and_keys_filter(api):
    span = {"from": "2026-10-09", "to": "2026-10-12"}
    for route, column, filters, dates in [
        ("MYOR/fixings", "reference_date", {}, ["09", "12"]),
        ("MYOR/indexes", "index_date", {"method": "lag", "lookback": 5}, ["09", "12"]),
        ("MYOR/daily-indexes", "index_date", {"methodology": "BNM", "lookback": 0}, ["09", "10", "11", "12"]),
        ("MYOR/term-rates", "publication_date", {"tenor": "1m", "methodology": "bpam"}, ["09", "12"]),
        ("calendar", "date", {}, ["09", "10", "11", "12"]),
    ]:
        assert [row[column][-2:] for row in api.data(f"/v1/{route}", **span, **filters)] == dates
    assert [row["benchmark"] for row in api.data("/v1/benchmarks", **span)] == ["MYOR"]
    assert api.data("/v1/benchmarks", to="2026-01-01") == api.data("/v1/MYOR-i/fixings") == []


def test_a_revision_is_served_at_once_with_a_new_etag_and_the_old_figure_stays_as_of_before(
    api, running_desk
):
    paths = [
        "latest",
        "fixings",
        "indexes",
        "history",
        "interest?start=2026-10-01&end=2026-10-14&notional=1e9",
    ]
    tags = {path: api.get(f"/v1/MYOR/{path}").headers["ETag"] for path in paths}

    def asked_again():
        return [api.get(f"/v1/MYOR/{path}", {"If-None-Match": f'"x", W/{tag}'}) for path, tag in tags.items()]

    assert {(each.status_code, each.text) for each in asked_again()} == {(304, "")}
    running_desk.at("2026-10-14 14:00").enter("2.80")
    assert {(each.status_code, each.headers["Cache-Control"]) for each in asked_again()} == {
        (200, "private, no-cache")
    }
    revised = {"rate": "2.80", "version": 2, "revised": True, "status": "provisional"}
    assert api.data("/v1/MYOR/latest").items() >= revised.items()
    for moment, rates in [
        ("2026-10-14T13:59", ["2.75"]),
        ("2026-10-14T13:59:59+08:00", ["2.75"]),
        ("2026-10-14T06:00Z", ["2.80"]),
        ("2026-10-14", ["2.80"]),
        ("2026-10-13", []),
    ]:
        assert [row["rate"] for row in api.data(f"/v1/MYOR/fixings?from=2026-10-13&as_of={moment}")] == rates


def test_becoming_final_changes_the_etag_though_nothing_was_published(api, running_desk):
    tag = api.get("/v1/MYOR/latest").headers["ETag"]
    with running_desk.at("2026-10-14 16:15").open():
        pass
    assert api.get("/v1/MYOR/latest", {"If-None-Match": tag}).json()["data"]["status"] == "final"


def test_a_bad_parameter_gets_a_4xx_that_names_it(api, monkeypatch):
    monkeypatch.setattr(lists, "MAX_ROWS", 10)
    for path, parameter in [
        ("SOFR/latest", "benchmark"),
        ("MYOR-i/latest", "benchmark"),
        ("MYOR-i/history", "benchmark"),
        ("%00/changes", "benchmark"),
        ("MYOR/latest?format=xml", "format"),
        ("MYOR/fixings?form=2026-10-01", "form"),
        ("MYOR/fixings?from=01/10/2026", "from"),
        ("MYOR/fixings?from=", "from"),
        ("MYOR/fixings?to=0001-01-01", "to"),
        ("MYOR/fixings?from=2026-10-02&to=2026-10-01", "from"),
        ("MYOR/fixings?to=2026-10-02&to=2026-10-01", "to"),
        ("MYOR/fixings?as_of=yesterday", "as_of"),
        ("MYOR/history?as_of=2020-01-01", "as_of"),
        ("MYOR/fixings?limit=20001", "limit"),
        ("MYOR/fixings?format=csv", "limit"),
        ("MYOR/indexes?page=2026-10-01,%00,0,plain", "page"),
        ("MYOR/indexes?page=2", "page"),
        ("MYOR/indexes?lookback=3", "lookback"),
        ("MYOR/indexes?methodology=isda", "methodology"),
        ("MYOR/term-rates?tenor=5M'", "tenor"),
        ("bonds/levels?bucket=2-4", "bucket"),
        ("bonds/weights?from=2026-01-01&to=2026-10-01", "from"),
        ("bonds/constituents?date=2026-10-01&to=2026-10-01", "date"),
        ("MYOR/changes?wait=61", "wait"),
        ("MYOR/changes?wait=nan", "wait"),
        (f"MYOR/changes?after={2**63}", "after"),
    ]:
        reply = api.get(f"/v1/{path}")
        assert reply.status_code in (400, 404), path
        assert reply.json()["parameter"] == parameter, path
        assert reply.json()["error"].startswith(f"{parameter}: ")


def test_metrics_follow_a_late_day_and_a_carried_rate(api, running_desk):
    desk = running_desk
    published_at = desk.sql("SELECT extract(epoch FROM published_at) FROM published.latest")[0][0]
    expected = {
        ("myor_last_publication_timestamp_seconds", "MYOR"): published_at,
        ("myor_overdue", "MYOR"): 0,
        ("myor_overdue", "MYOR-i"): 1,
        ("myor_carried_forward", "MYOR"): 0,
        ("myor_rehearsal",): 1,
    }
    assert gauges(api).items() >= expected.items()
    desk.bnm.withhold("2026-10-14")
    with desk.at("2026-10-15 10:11").open():
        assert gauges(api)["myor_overdue", "MYOR"] == 1
    desk.publish()
    assert [gauges(api)[name, "MYOR"] for name in ("myor_overdue", "myor_carried_forward")] == [0, 1]


def test_bond_levels_and_their_changes(desk, home):
    fill_inbox(home / "inbox", [day("2026-10-13"), day("2026-10-14")], 20)
    with desk.open() as store:
        publish_bonds(store, OPERATOR)
    with api_of(desk) as api:
        served = api.data("/v1/bonds/levels?family=mgs&bucket=10+")
        assert len(every_page(api, "/v1/bonds/levels?limit=17")) == 2 * 55
        for view in ("constituents", "weights"):
            with desk.open() as store:
                rows = store.rows(f"SELECT * FROM published.bond_{view}")
            first, last = ([row for row in rows if row["publication_date"].day == each] for each in (13, 14))
            assert spelt(every_page(api, f"/v1/bonds/{view}?limit=19")) == spelt(last) != []
            assert spelt(api.data(f"/v1/bonds/{view}", date="2026-10-13")) == spelt(first)
            assert spelt(every_page(api, f"/v1/bonds/{view}?from=2026-10-12&limit=29")) == spelt(rows)
        weights = [Decimal(row["weight"]) for row in api.data("/v1/bonds/weights?family=mgs&bucket=all")]
        assert round(sum(weights), 8) == 1
        assert [row["publication_date"] for row in api.data("/v1/bonds/changes")] == [
            "2026-10-13",
            "2026-10-14",
        ]
    stored = "SELECT level::text FROM published.bond_levels WHERE (family, bucket) = ('MGS', '10+')"
    assert [(row["level"],) for row in served] == desk.sql(f"{stored} ORDER BY publication_date") != []


def test_behind_a_proxy_the_next_page_has_the_proxys_path(running_desk):
    with api_of(running_desk, api_path="/rates-api") as api:
        reply = api.get("/v1/MYOR/fixings", limit=1)
    assert reply.json()["next"] == reply.links["next"]["url"]
    assert reply.json()["next"].startswith("/rates-api/v1/MYOR/fixings?limit=1&page=")
