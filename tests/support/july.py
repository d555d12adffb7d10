"""A bad day in July 2025, told in terms of `one` source and the `other`, so that it can be played both ways."""

import re
import shlex

from tests.support.bnm import SOURCES
from tests.support.cli import myor
from tests.support.data import day

WEDNESDAY, THURSDAY = "2025-07-09", "2025-07-10"


class July:
    def __init__(self, desk, one, other):
        self.desk, self.bnm, self.one, self.other = desk, desk.bnm, one, other

    def show(self, one, other, when=WEDNESDAY):
        """The rate that each source shows. None is no row."""
        rates = {self.one: one, self.other: other}
        api, portal = (rates[source] for source in SOURCES)
        self.bnm.set_rate(when, api or portal or "0")
        self.bnm.portal_rates[when] = portal
        for source, rate in rates.items():
            earlier = self.bnm.views.get(source, lambda benchmark, each: True)
            self.bnm.views[source] = lambda benchmark, each, rate=rate, earlier=earlier: (
                bool(rate) if each == day(when) else earlier(benchmark, each)
            )

    def attempt(self, moment):
        """The message that stopped it, or an empty one. A bare time is on Thursday."""
        stop = self.desk.at(moment if "-" in moment else f"{THURSDAY} {moment}").attempt().stop
        return str(stop or "")

    def rate(self, when=WEDNESDAY):
        return (self.desk.fixing(when) or [None])[0]

    def alerts(self, kind):
        statement = "SELECT message FROM ledger.events WHERE kind = %s ORDER BY event_id"
        return [message for (message,) in self.desk.sql(statement, kind)]


def follow(message, verb, rate=None):
    """Runs, to the letter, the command of that name in a message."""
    line = re.search(f"`myor ({verb} [^`]+)`", message)[1].replace("--rate R", f"--rate {rate}")
    return myor(*shlex.split(line), *["--yes"] * (verb == "restate"))


def command(verb, *flags):
    return myor(verb, "--benchmark", "MYOR", "--reason", "checked", *flags)
