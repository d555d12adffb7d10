"""An operator's desk: a store, a stand-in for BNM and a clock, with short words for the usual actions."""

from datetime import datetime
from decimal import Decimal

from myor import KUALA_LUMPUR, RateHistory, compute_index, term_rates
from myor.oversight import verify
from myor.oversight.status import benchmark_statuses
from myor.publishing.changes.calendar import propose_days
from myor.publishing.changes.proposal import apply, resume
from myor.publishing.changes.rate import propose_rate
from myor.publishing.changes.restate import propose_restatement
from myor.publishing.daily.attempt import attempt_publication
from myor.publishing.exports import folders
from myor.rates.kuala_lumpur import ZONE
from myor.settings import load_settings
from myor.store.database import connect
from myor.store.ledger import Authority
from tests.support.data import day
from tests.support.postgres import sql

OPERATOR = Authority("operator", "cli")


class Desk:
    def __init__(self, url, bnm, home, monkeypatch):
        self.url, self.bnm, self.exports, self._monkeypatch = url, bnm, home / "exports", monkeypatch
        self.set(database_url=url or "", bnm_api_url=bnm.url, bnm_portal_url=bnm.url, http_attempts=1)
        self.at("2026-10-15 12:00")

    def set(self, **settings):
        for name, value in settings.items():
            self._monkeypatch.setenv(f"MYOR_{name.upper()}", str(value))

    def at(self, moment):
        self.bnm.now = datetime.fromisoformat(str(moment)).replace(tzinfo=ZONE)
        self.set(now=self.bnm.now.isoformat())
        return self

    def open(self):
        return connect(load_settings())

    def sql(self, statement, *parameters):
        return sql(self.url, statement, *parameters)

    def tamper(self, table, statement):
        """Does what only the table's owner could."""
        self.sql(
            f"SET session_replication_role = replica; ALTER TABLE ledger.{table} DISABLE TRIGGER append_only; "
            f"{statement}; ALTER TABLE ledger.{table} ENABLE ALWAYS TRIGGER append_only"
        )

    def attempt(self, benchmark="MYOR", **options):
        with self.open() as store:
            return attempt_publication(store, store.settings.benchmark(benchmark), OPERATOR, **options)

    def publish(self, benchmark="MYOR", **options):
        """The versions written, as (date, version, kind). Raises whatever stopped it."""
        outcome = self.attempt(benchmark, **options)
        if outcome.stop:
            raise outcome.stop
        return [(str(each.publication_date), each.version, each.kind) for each in outcome.written]

    def check(self, benchmark="MYOR"):
        return self.publish(benchmark, checking=True)

    def enter(self, rate, benchmark="MYOR", confirm=False):
        with self.open() as store:
            rate = rate and Decimal(rate)
            apply(
                store,
                propose_rate(store, store.settings.benchmark(benchmark), rate, "by phone", confirm=confirm),
                OPERATOR,
            )

    def restate(self, reference_date=None, rate=None):
        with self.open() as store:
            when, rate = reference_date and day(str(reference_date)), rate and Decimal(rate)
            proposal = propose_restatement(
                store, store.settings.benchmark("MYOR"), "BNM's notice", when, rate
            )
            return apply(store, proposal, OPERATOR)["MYOR"]

    def declare(self, when, closed=True):
        with self.open() as store:
            days = [day(str(when))]
            proposal = propose_days(store, days if closed else [], [] if closed else days, "gazetted")
            apply(store, proposal, OPERATOR)
            list(resume(store, proposal, OPERATOR))

    def export(self, benchmark="MYOR", **options):
        with self.open() as store:
            return folders.export(store, benchmark, **options)

    def faults(self, benchmark="MYOR"):
        with self.open() as store:
            return verify.verify(store, benchmark).faults

    def status(self, benchmark="MYOR"):
        with self.open() as store:
            return benchmark_statuses(store, benchmark)[0]

    def warnings(self, benchmark="MYOR"):
        """Those that call for action."""
        return [each.text for each in self.status(benchmark).notices if each.urgent]

    def fixing(self, reference_date, benchmark="MYOR"):
        """(rate, origin, version), or None."""
        statement = (
            "SELECT rate::text, origin, version FROM published.fixings WHERE (benchmark, reference_date) = %s"
        )
        return next(iter(self.sql(statement, (benchmark, str(reference_date)))), None)

    def events(self):
        return [kind for (kind,) in self.sql("SELECT kind FROM ledger.events ORDER BY event_id")]

    def version_count(self):
        return self.sql("SELECT count(*) FROM ledger.versions")[0][0]

    def figures(self, benchmark="MYOR"):
        """Every current index value and term rate, as `from_scratch` gives them."""
        return sorted(
            self.sql(
                """SELECT methodology, method || lookback, index_date, value_full FROM published.indexes
                   WHERE benchmark = %s UNION ALL
                   SELECT methodology, tenor, publication_date, rate FROM published.term_rates WHERE benchmark = %s""",
                benchmark,
                benchmark,
            )
        )


def from_scratch(rates, calendar=KUALA_LUMPUR, benchmark="MYOR"):
    """The same figures from the engine alone, with no store and no versions."""
    history, figures = RateHistory.of(benchmark, rates, calendar=calendar), []
    lookbacks = [("bpam", n, shift) for n in (2, 5) for shift in (False, True)]
    for name, lookback, shift in [("bpam", 0, False), ("bnm", 0, False), *lookbacks]:
        index = compute_index(history, name, lookback=lookback, shift=shift)
        figures += [
            (name, f"{index.method}{lookback}", each.date, each.value_full) for each in index.values()
        ]
        for each in index.days if not lookback else ():
            figures += [(name, tenor, each, term.rate) for tenor, term in term_rates(index, each).items()]
    return sorted(figures)


def rates_served(bnm, through, benchmark="MYOR"):
    return {
        d: Decimal(row["reference_rate"]) for d, row in bnm.rows[benchmark].items() if d <= day(str(through))
    }
