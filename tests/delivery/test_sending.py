"""What a consumer gets, and when, through `myor deliver` and a folder."""

import hashlib
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from importlib.resources import files
from multiprocessing import get_context

import pytest

from myor.delivery import sending, threads, transports
from myor.delivery.owed import next_delivery_due
from myor.oversight.doctor.checks import check_consumers
from myor.oversight.lateness import record_lateness
from myor.oversight.owed import owed_work
from myor.settings import load_settings
from myor.store import receipts, restores
from myor.store.backup import back_up, restore
from tests.support.cli import myor
from tests.support.consumers import declare, files_in, strata_rates
from tests.support.data import DATA, ROOT, rows
from tests.support.desk import OPERATOR
from tests.support.logins import login_url

STRATA = {"layout": "strata"}
HEADER = b"Reference,Date,Value\n"


def deliver(*arguments, status=0):
    result = myor("deliver", *arguments)
    assert result.status == status, result.stderr
    return result.stderr


def news(folder, *arguments):
    """The files that a delivery adds."""
    before = files_in(folder)
    deliver(*arguments)
    return {name: data for name, data in files_in(folder).items() if name not in before}


def current_rates(desk):
    return dict(desk.sql("SELECT reference_date::text, rate FROM published.fixings"))


def due(desk):
    with desk.open() as store:
        moment = next_delivery_due(store, "MYOR")
    return moment and f"{moment:%m-%d %H:%M}"


def alerts(desk):
    return desk.sql("SELECT kind, message FROM ledger.events WHERE kind LIKE 'delivery%%' ORDER BY event_id")


def test_without_a_file_nothing_is_owed(running_desk, home):
    assert "There are no consumers" in deliver()
    assert (due(running_desk), alerts(running_desk)) == (None, [])


def test_the_history_then_each_day_then_a_revision_each_with_a_receipt(running_desk, home):
    desk = running_desk
    desk.set(database_url=login_url(desk.url, "myor_writer"))
    declare(home, risk=STRATA, pricing={"layout": "ore", "from": "2026-10-13"})
    (history,) = news(home / "risk").values()
    assert strata_rates(history) == current_rates(desk)
    assert files_in(home / "pricing") == {"MYOR_2026-10-13_1.txt": b"2026-10-12 MYR-MYOR 0.0275\n"}
    assert (due(desk), "Nothing is owed" in deliver()) == (None, True)

    desk.publish()
    assert due(desk) == "10-14 10:00"
    assert news(home / "risk") == {"MYOR_2026-10-14_2.csv": HEADER + b"MYR-MYOR,2026-10-13,0.0275\n"}
    desk.at("2026-10-14 14:00").enter("2.8")
    revision = HEADER + b"MYR-MYOR,2026-10-13,0.0280\n"
    assert news(home / "risk") == {"MYOR_2026-10-14_3.csv": revision}
    risk, _ = myor("consumers", "list", "--format", "json").json()
    assert risk | {"sha256": risk["sha256"] == hashlib.sha256(revision).hexdigest()} == {
        **{"consumer": "risk", "benchmark": "MYOR", "state": "up to date", "change_id": 3, "to": "file:risk"},
        **{"last_date": "2026-10-14", "delivered_at": "2026-10-14T14:00:00+08:00", "sha256": True},
        **{"file": "MYOR_2026-10-14_3.csv", "due_at": None, "warning": None},
    }


def test_the_standard_files_of_one_day_are_those_of_the_export(running_desk, home):
    declare(home, bank={})
    deliver()
    running_desk.export()
    for name in ("fixings.csv", "indexes.csv", "term_rates.csv", "publication.json"):
        assert (home / "bank/MYOR_2026-10-13_1" / name).read_bytes() == (
            running_desk.exports / "MYOR/latest" / name
        ).read_bytes()
    running_desk.publish()
    deliver()
    running_desk.export()
    got, exported = (
        files_in(home / "bank/MYOR_2026-10-14_2"),
        files_in(running_desk.exports / "MYOR/2026-10-14/v1"),
    )
    sums = got.pop("SHA256SUMS").decode().splitlines()
    assert sums == [f"{hashlib.sha256(data).hexdigest()}  {name}" for name, data in got.items()]
    assert got.pop("versions.csv").count(b"\nMYOR,2026-10-14,1,original,") == 1
    assert got == {name: data for name, data in exported.items() if name != "SHA256SUMS"}


def test_the_manuals_fixed_width_layout(running_desk, home):
    template = files("myor.demo").joinpath("lending.txt.j2")
    assert template.read_text() in (ROOT / "docs/delivery.md").read_text()
    name = "RATES_{{ last_date|date('%m-%d-%Y') }}_{{ change_id }}.DAT"
    declare(home, lending={"layout": str(template), "name": name, "from": "2026-10-12"})
    lines = ["HMYOR    10132026000000000000001", "R1009202600275000003", "R1012202600275000001", "T000002"]
    preview = myor("deliver", "--preview")
    assert (preview.stdout.splitlines(), files_in(home / "lending")) == (lines, {})
    assert news(home / "lending") == {"RATES_10-13-2026_1.DAT": preview.stdout.encode()}


def test_a_template_gets_each_days_index_and_term_rates(running_desk, home):
    declare(home, bank={"layout": "own.csv.j2", "from": "2026-10-13"})
    (home / "own.csv.j2").write_text(
        "{% for day in days %}{{ day.index }},{{ day.term_rates['1M'] }}{% endfor %}"
    )
    ((index, term),) = running_desk.sql("SELECT index, rate_1m FROM published.latest")
    assert news(home / "bank") == {"MYOR_2026-10-13_1.csv": f"{index},{term}".encode()}


def test_a_weeks_absence_costs_one_alert_and_one_delivery_and_delays_nobody(running_desk, home):
    desk = running_desk
    declare(home, away=STRATA, here=STRATA)
    deliver()
    (home / "away").rename(home / "unmounted")
    for on in (14, 15, 16, 19, 20, 21):
        desk.bnm.set_rate(f"2026-10-{on}", f"2.{on + 60}")
        desk.at(f"2026-10-{on} 10:00").publish()
        assert "away: MYOR of " in deliver(status=1)
        if on == 14:
            desk.at("2026-10-14 10:09:59")
            assert (deliver(status=1) and alerts(desk)) == []
            assert "away has not received MYOR of 2026-10-14, which was due at 10:00" in myor("status").stderr
            assert myor("consumers", "list", "--format", "csv").csv()[0]["state"] == "failing"
    assert len(files_in(home / "here")) == 7
    ((kind, message),) = alerts(desk)
    assert (kind, "does not exist" in message) == ("delivery_overdue", True)

    (home / "unmounted").rename(home / "away")
    (caught_up,) = news(home / "away").values()
    assert len(strata_rates(caught_up)) == 6
    assert strata_rates(*files_in(home / "away").values()) == current_rates(desk)
    assert [kind for kind, _ in alerts(desk)] == ["delivery_overdue", "delivery_recovered"]
    record = myor("report", "--from", "2026-10-14", "--to", "2026-10-21", "--format", "json").json()[
        "deliveries"
    ]
    assert [(each["kind"], each["cause"].partition(".")[0]) for each in record] == [
        ("late", "To away: 2 sent, 1 overdue"),
        ("on time", "To here: 7 sent, 0 overdue"),
    ]


def test_a_consumer_of_final_figures_never_gets_a_provisional_one_and_gets_restatements(running_desk, home):
    desk = running_desk
    declare(home, books=STRATA | {"when": "final"})
    desk.publish()
    assert list(news(home / "books")) == ["MYOR_2026-10-13_1.csv"]
    desk.at("2026-10-14 14:00").enter("2.80")
    assert (news(home / "books"), due(desk)) == ({}, "10-14 16:15")
    desk.restate("2026-10-08", "2.70")
    ((name, restated),) = news(home / "books").items()
    assert name == "MYOR_2026-10-13_4.csv"
    assert strata_rates(restated) == {
        "2026-10-08": Decimal("2.70"),
        **dict.fromkeys(["2026-10-09", "2026-10-12"], Decimal("2.75")),
    }
    desk.at("2026-10-14 16:14:59")
    assert news(home / "books") == {}
    desk.at("2026-10-14 16:15")
    assert news(home / "books") == {"MYOR_2026-10-14_4.csv": HEADER + b"MYR-MYOR,2026-10-13,0.0280\n"}


def close_the_13th(desk):
    """It was published on, with the rate of the 12th, and the 14th gave a rate for it."""
    desk.bnm.withhold("2026-10-13")
    desk.bnm.set_rate("2026-10-12", "2.75", publication_date="2026-10-14")
    desk.at("2026-10-14 11:00").declare("2026-10-13")


def test_a_withdrawn_day_is_delivered_as_such_or_stops_a_layout_that_cannot_say_so(running_desk, home):
    desk, template = running_desk, str(files("myor.demo").joinpath("lending.txt.j2"))
    declare(home, bank={}, lending={"layout": template}, risk=STRATA)
    desk.publish()
    deliver()
    close_the_13th(desk)
    before = files_in(home / "risk")
    refusal = deliver(status=1)
    versions = rows(home / "bank/MYOR_2026-10-14_3/versions.csv")
    assert [(each["publication_date"], each["kind"]) for each in versions][-2:] == [
        ("2026-10-13", "withdrawal"),
        ("2026-10-14", "calendar"),
    ]
    assert b"\nD10132026\n" in (home / "lending/MYOR_2026-10-14_3.txt").read_bytes()
    assert files_in(home / "risk") == before
    advice = "Tell risk to delete the MYOR rate of the reference date 2026-10-13"
    deliver(status=1)
    ((kind, message),) = alerts(desk)
    assert (kind, advice in message, advice in refusal) == ("delivery_failed", True, True)

    deliver("--consumer", "risk", "--deleted", "2026-10-12", status=1)
    deliver(*message.split("`")[1].split()[2:])
    held = strata_rates(*files_in(home / "risk").values())
    del held["2026-10-13"]
    assert held == current_rates(desk)
    assert "since been withdrawn" in deliver("--consumer", "risk", "--again", 2, status=1)


def test_a_day_that_a_consumer_never_got_is_not_withdrawn_from_it(running_desk, home):
    desk = running_desk.at("2026-10-13 11:00")
    declare(home, books=STRATA | {"when": "final"})
    deliver()
    desk.declare("2026-10-13")
    declare(home, books=STRATA | {"when": "final"}, new=STRATA)
    deliver()
    desk.bnm.withhold("2026-10-13")
    desk.bnm.set_rate("2026-10-12", "2.75", publication_date="2026-10-14")
    desk.at("2026-10-14 16:30").publish()
    deliver()
    for name in ("books", "new"):
        assert strata_rates(*files_in(home / name).values()) == current_rates(desk)


def killed_before_the_receipt():
    def child():
        receipts.record_receipt = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
        myor("deliver")

    process = get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL


@pytest.mark.parametrize("layout", ["standard", "strata"])
def test_a_kill_before_the_receipt_repeats_the_same_name_and_bytes(running_desk, home, layout):
    declare(home, bank={"layout": layout})
    killed_before_the_receipt()
    first = files_in(home / "bank")
    assert first
    assert running_desk.sql("SELECT count(*) FROM ledger.receipts") == [(0,)]
    next(path for path in (home / "bank").rglob("*.csv")).unlink()
    running_desk.at("2026-10-14 10:01")
    assert "Delivered" in deliver()
    assert files_in(home / "bank") == first


def test_a_day_that_arrived_without_a_receipt_is_still_withdrawn(running_desk, home):
    declare(home, risk=STRATA)
    killed_before_the_receipt()
    running_desk.at("2026-10-13 11:00").declare("2026-10-13")
    assert "delete the MYOR rate of the reference date 2026-10-12" in deliver(status=1)


def test_after_a_restore_a_consumer_is_sent_the_days_that_were_lost(running_desk, home, postgres, tmp_path):
    desk = running_desk
    declare(home, risk=STRATA)
    deliver()
    with desk.open() as store:
        back_up(store, tmp_path / "backup")
    desk.restate("2026-09-22", "2.50")
    deliver()
    held = list(files_in(home / "risk").values())
    with postgres.new_database("template0") as desk.url:
        desk.set(database_url=desk.url)
        restore(load_settings(), tmp_path / "backup")
        with desk.open() as store:
            restores.record(store)
        assert strata_rates(*held) != current_rates(desk)
        (again,) = news(home / "risk").values()
        assert strata_rates(*held, again) == current_rates(desk)
        desk.publish()
        assert list(news(home / "risk").values()) == [HEADER + b"MYR-MYOR,2026-10-13,0.0275\n"]


def test_sending_again_repeats_the_file_and_then_the_later_ones_that_replaced_its_days(running_desk, home):
    desk = running_desk
    declare(home, risk=STRATA)
    for step in (
        lambda: None,
        desk.publish,
        lambda: desk.enter("2.80"),
        lambda: desk.at("2026-10-15 10:00").publish(),
    ):
        step()
        deliver()
    first = files_in(home / "risk")
    for path in (home / "risk").iterdir():
        path.unlink()
    said = deliver("--again", 2)
    assert files_in(home / "risk") == {name: data for name, data in first.items() if "10-14" in name}
    assert said.index("10-14_2.csv") < said.index("10-14_3.csv")
    assert news(home / "risk") == {}
    assert "has not been delivered to any consumer" in deliver("--again", 9, status=1)
    declare(home, risk={"layout": "ore", "name": "MYOR_{{ last_date }}_{{ change_id }}.csv"})
    assert list(news(home / "risk", "--again", 3)) == ["MYOR_2026-10-14_3-2.csv"]


def test_a_first_date_that_is_moved_back_brings_the_earlier_days(running_desk, home):
    for first in ("2026-10-13", "2026-10-01"):
        declare(home, risk=STRATA | {"from": first})
        deliver()
    assert sorted(strata_rates(*files_in(home / "risk").values())) == [
        day for day in sorted(current_rates(running_desk)) if day >= "2026-09-30"
    ]


def test_a_rehearsals_figures_go_only_to_a_consumer_of_drills(running_desk, home):
    declare(home, live={"rehearsal": None})
    assert "live gets no figures here: this is a rehearsal" in deliver()
    assert "this is a rehearsal" in deliver("--consumer", "live", status=1)
    assert (files_in(home / "live"), due(running_desk)) == ({}, None)


def test_live_figures_never_go_to_a_consumer_of_drills(running_desk, home, monkeypatch):
    running_desk.tamper("store", "UPDATE ledger.store SET rehearsal = false")
    monkeypatch.delenv("MYOR_NOW")
    declare(home, live=STRATA | {"rehearsal": None}, drill=STRATA)
    assert "drill gets no figures here: this database is live" in deliver()
    assert (len(files_in(home / "live")), files_in(home / "drill")) == (1, {})


def test_a_bad_template_stops_one_consumer_and_a_bad_file_stops_no_publication(running_desk, home):
    declare(home, bad={"layout": "bad.j2"}, good=STRATA)
    (home / "bad.j2").write_text("H\n{% for day in days %}\n{{ day.rate|right(3) }}\n{% endfor %}")
    assert f"{home / 'bad.j2'}, line 3: '2.7" in deliver(status=1)
    assert "line 3" in myor("consumers", "test", "bad").stderr
    assert (files_in(home / "bad"), len(files_in(home / "good"))) == ({}, 1)
    (home / "consumers.toml").write_text("[good]\nto = 5\n")
    assert myor("publish", "--benchmark", "MYOR").status == 0
    assert deliver(status=1).count("consumers.toml, line 2") >= 1
    assert "consumers.toml, line 2" in myor("status").stderr
    assert [kind for kind, _ in alerts(running_desk)] == ["delivery_failed"] * 2


def test_a_consumer_that_hangs_delays_neither_another_nor_a_publication(running_desk, home, monkeypatch):
    declare(home, hung=STRATA, quick=STRATA)
    put, is_hung, released = transports.Folder.put, threading.Event(), threading.Event()

    def hanging(self, parcel, *rest):
        if self.consumer.name == "hung" and not is_hung.is_set():
            is_hung.set()
            assert released.wait(600)
        put(self, parcel, *rest)
        if parcel.name == "MYOR_2026-10-14_2.csv":
            released.set()

    def publish():
        is_hung.wait(600)
        running_desk.publish()

    monkeypatch.setattr(transports.Folder, "put", hanging)
    monkeypatch.setattr(threads, "_LOOK_AGAIN_SECONDS", 0.05)
    (publisher := threading.Thread(target=publish)).start()
    deliver()
    publisher.join()
    for name in ("hung", "quick"):
        assert strata_rates(*files_in(home / name).values()) == current_rates(running_desk)


def test_a_run_that_froze_and_lost_its_lock_shows_no_file(running_desk, home, monkeypatch):
    declare(home, risk=STRATA)
    write = transports.Folder._write

    def frozen(*arguments):
        write(*arguments)
        running_desk.sql(
            """SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
               WHERE datname = current_database() AND backend_xid IS NOT NULL"""
        )

    monkeypatch.setattr(transports.Folder, "_write", frozen)
    assert "Postgres failed" in deliver(status=1)
    assert files_in(home / "risk") == {}


def test_a_withdrawal_by_itself_and_sending_it_again_after_its_rate_has_come_back(running_desk, home):
    desk = running_desk.at("2026-10-13 11:00")
    declare(home, bank={}, risk=STRATA)
    deliver()
    desk.declare("2026-10-13")
    deliver("--consumer", "risk", "--deleted", "2026-10-13")
    deliver()
    assert rows(home / "bank/MYOR_2026-10-13_2/versions.csv")[-1]["kind"] == "withdrawal"
    desk.bnm.withhold("2026-10-13")
    desk.bnm.set_rate("2026-10-12", "2.75", publication_date="2026-10-14")
    desk.at("2026-10-14 10:00").publish()
    deliver()
    assert "MYOR_2026-10-14_3" in deliver("--consumer", "bank", "--again", 2)


def test_overlapping_runs_deliver_once(running_desk, home):
    declare(home, risk=STRATA)

    def run():
        with running_desk.open() as store:
            assert not any(each.failed for each in sending.deliver(store, OPERATOR))

    with ThreadPoolExecutor(4) as pool:
        for each in [pool.submit(run) for _ in range(4)]:
            each.result()
    assert running_desk.sql("SELECT count(*) FROM ledger.receipts") == [(1,)]


def test_the_bond_indexes(desk, home):
    header, *quotes = (DATA / "bonds/prices.csv").read_text().splitlines()
    for day in sorted({line[:10] for line in quotes})[:2]:
        (folder := home / "inbox" / day).mkdir(parents=True)
        (folder / "securities.csv").write_bytes((DATA / "bonds/securities.csv").read_bytes())
        (folder / "prices.csv").write_text(
            "\n".join([header, *(each for each in quotes if each.startswith(day))])
        )
    desk.at(f"{day} 18:00")
    assert myor("bonds", "publish").status == 0
    declare(home, funds={"benchmarks": ["bonds"], "when": "final"})
    deliver()
    folder = home / f"funds/bonds_{day}_1"
    assert (folder / "bond_levels.csv").read_bytes() == (
        desk.exports / "bonds/latest/bond_levels.csv"
    ).read_bytes()
    assert len({row["publication_date"] for row in rows(folder / "bond_constituents.csv")}) == 2


@pytest.mark.slow
def test_ores_own_loader_reads_the_ore_file(history_desk, home):
    ore = pytest.importorskip("ORE", reason="`make test-slow` installs it")
    declare(home, pricing={"layout": "ore"})
    deliver()
    (fixings,) = (home / "pricing").iterdir()
    (home / "market.txt").touch()
    loader = ore.CSVLoader()
    loader.fromFiles(str(home / "market.txt"), str(fixings))
    loaded = {(each.name, each.date.ISO()): each.fixing for each in loader.loadFixings()}
    assert loaded == {
        ("MYR-MYOR", day): float(rate / 100) for day, rate in current_rates(history_desk).items()
    }


def test_a_delivery_is_owed_work_and_the_watchdog_alerts_even_if_no_run_has_tried_it(running_desk, home):
    declare(home, risk=STRATA)
    deliver()
    running_desk.publish()
    with running_desk.at("2026-10-14 10:10").open() as store:
        assert [
            (each.benchmark, f"{each.due:%H:%M}") for each in owed_work(store) if each.step == "deliver"
        ] == [("MYOR", "10:00")]
        record_lateness(store)
    ((kind, message),) = alerts(running_desk)
    assert (kind, "No run has sent it" in message) == ("delivery_overdue", True)


def test_the_doctor_tries_each_consumer(running_desk, home):
    declare(home, risk=STRATA, away={"to": "file:absent"}, app={"to": None, "notify": "app@bank.example"})
    with running_desk.open() as store:
        found = {each.check: each for each in check_consumers(store)}
    assert [each.verdict for each in found.values()] == ["ok", "warning", "warning"]
    assert "does not exist" in found["Consumer away"].text
    assert "MYOR_ALERT_SMTP_URL" in found["Consumer app"].text
    assert files_in(home / "risk") == {}
