"""BNM's two sources, each with faults of its own. They answer in place of the network, on the simulated clock."""

import io
import json
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from email.utils import format_datetime
from itertools import pairwise
from urllib.parse import parse_qs, urlsplit

import requests
import urllib3

from tests.simulation.world import DAY, MINUTE, NAMES, at

API, PORTAL = SOURCES = ("bnm_api", "bnm_portal")
TIMEOUT = 10
HEADINGS = (
    "Reference Date", "Publication Date", "Reference Rate", "Aggregate Volume (MYR Mil)", "Index", "1M Average",
    "3M Average", "6M Average",
)  # fmt: skip
KINDS = (
    "down", "down", "down", "slow", "slow", "empty", "trailing", "trailing", "missing a day", "missing a month",
    "undated", "wrong", "wrong", "garbled", "latest only", "rate on a holiday",
    "wrong row",
)  # fmt: skip


@dataclass(frozen=True)
class Fault:
    """`day` is the reference date that it concerns, and `size` picks how slow, stale or wrong."""

    source: str
    names: tuple[str, ...]
    kind: str
    start: datetime
    end: datetime
    day: date
    size: int

    def __str__(self):
        about = f" ({self.day})" if self.kind.startswith(("missing", "wrong", "rate on")) else ""
        return f"{self.source} is {self.kind}{about} for {' and '.join(self.names)} until {self.end:%a %m-%d %H:%M}"


@dataclass(frozen=True)
class Reply:
    """What one request brought: rates for the dates from `first` to `last`, or None if it failed."""

    source: str
    name: str
    first: date
    last: date
    rates: dict | None
    cut_short: bool = False


class Sources:
    def __init__(self, world, clock):
        self.world, self.clock = world, clock
        self.faults = list(self._faults(world.chance))
        self.replies = []
        self.index_error = None
        chance = world.chance
        self.tells_the_time = chance.random() < 0.75
        self.api_fields = chance.choice([8, 8, 8, 3])
        self.latest_is_an_object, self.empty_is_404 = chance.random() < 0.5, chance.random() < 0.5
        self.portal_marks = chance.choice(["", "", "<sup>1</sup>", "*"])
        self.portal_footer = chance.choice(["", "<tr><td>Total</td><td>51,549.48</td></tr>"])

    def briefly(self, source, name, kind, day, size):
        """A fault that lasts for one attempt."""
        self.faults.append(Fault(source, (name,), kind, self.clock.now, self.clock.now + MINUTE, day, size))
        return self.faults[-1]

    def are_sound(self, name):
        return not any(self.active(source, name) for source in SOURCES)

    def _faults(self, chance):
        world, end = self.world, at(self.world.last, 23)
        for day in world.calendar.business_days(world.start, world.last):
            # Trouble comes in storms, so that faults overlap.
            is_stormy = chance.random() < (0.7 if day == world.start else 0.22)
            hour = at(day, 0 if day == world.start else chance.choice([0, 9, 9, 11, 13]))
            for _ in range(chance.choice([1, 2, 2, 3, 4]) if is_stormy else 0):
                kind, start = chance.choice(KINDS), hour + MINUTE * chance.randrange(90)
                minutes = chance.choice([20, 90, 300, 900, 1500, 3000, 7000, 14000])
                about = world.calendar.add(day, -chance.choice([1, 1, 1, 0, 2, 4]))
                if day == world.start and chance.random() < 0.6:
                    about = chance.choice([world.first, *world.calendar.business_days(world.first, day)])
                if kind == "rate on a holiday":
                    closed = [
                        each
                        for each in world.calendar.closed_weekdays(day - 20 * DAY, day)
                        if each not in world.surprises
                    ]
                    kind, about = (
                        (kind, closed[-1]) if closed and closed[-1] > world.first else ("down", about)
                    )
                names = chance.choice([NAMES, NAMES, NAMES[:1], NAMES[1:]])
                yield Fault(
                    chance.choice(SOURCES),
                    names,
                    kind,
                    start,
                    min(end, start + MINUTE * minutes),
                    about,
                    chance.randrange(3),
                )

    def active(self, source, name):
        now = self.clock.now
        return [
            each
            for each in self.faults
            if each.source == source and name in each.names and each.start <= now < each.end
        ]

    def seconds(self, source, name):
        return max(
            [0, *((4, 12, 600)[each.size] for each in self.active(source, name) if each.kind == "slow")]
        )

    def shown(self, source, name):
        """The rates that the source has now, by any path. None if it gives no usable reply."""
        faults = self.active(source, name)
        if any(each.kind in ("down", "garbled") for each in faults):
            return None
        lag = max([0, *((25, 300, 1500)[each.size] for each in faults if each.kind == "trailing")])
        rates = self.world.rates(name, self.clock.now - MINUTE * lag)
        if source == PORTAL:
            rates = {day: rate for day, rate in rates.items() if day >= self.world.portal_first[name]}
        for each in faults:
            if each.kind == "wrong" and each.day in rates:
                rates[each.day] += Decimal(("0.09", "-0.05", "2")[each.size])
            elif each.kind == "wrong row" and each.day < self.clock.now.date() and rates:
                # It has a row whether or not BNM has published one, and drops it when the fault ends.
                rates[each.day] = rates[max(rates)] + Decimal(("0.09", "-0.05", "2")[each.size])
            elif each.kind == "rate on a holiday" and each.day < self.clock.now.date():
                rates[each.day] = Decimal("3.00")
        for each in faults:
            if each.kind == "empty":
                rates = {}
            elif each.kind == "missing a day":
                rates.pop(each.day, None)
            elif each.kind == "missing a month" and not (source == API and each.size):
                rates = {day: rate for day, rate in rates.items() if day.month != each.day.month}
            elif each.kind == "latest only":
                rates = dict(sorted(rates.items())[-1 if source == API else -5 :])
        return dict(sorted(rates.items()))

    def surely_gives(self, source, name, day):
        """The rate that patient asking is bound to bring."""
        shown = self.shown(source, name)
        if not shown or self.seconds(source, name) > TIMEOUT:
            return None
        return (
            None if source == API and self._month_fails(name, day) and day != max(shown) else shown.get(day)
        )

    def _month_fails(self, name, day):
        for each in self.active(API, name):
            if each.kind == "latest only":
                return (404, 503, 503)[each.size]
            if each.kind == "missing a month" and each.size and each.day.month == day.month:
                return 503
        return None

    def send(self, adapter, request, timeout, **options):
        """Stands in for `HTTPAdapter.send`."""
        url = urlsplit(request.url)
        source = PORTAL if "data-download" in url.path else API
        name = "MYOR-i" if re.search("myori|rate-i", url.path) else "MYOR"
        rates, first, last, status = self.shown(source, name), date.min, date.max, 200
        if "date_select" in url.query:
            first, last = (
                date.fromisoformat(parse_qs(url.query)[key][0]) for key in ("date_select", "date_end")
            )
        elif month := re.search(r"month/(\d+)/year/(\d+)", url.path):
            first = date(int(month[2]), int(month[1]), 1)
            last, status = (first + 31 * DAY).replace(day=1) - DAY, self._month_fails(name, first) or 200
        elif rates and source == API:
            first = max(rates)
        seconds, kinds = self.seconds(source, name), [each.kind for each in self.active(source, name)]
        if rates is not None:
            rates = {day: rate for day, rate in rates.items() if first <= day <= last}
        is_whole = seconds <= timeout and status == 200
        self.replies.append(
            Reply(source, name, first, last, rates if is_whole else None, timeout < seconds <= TIMEOUT)
        )
        if seconds > timeout:
            self.clock.now += timedelta(seconds=timeout)
            raise requests.ReadTimeout
        self.clock.now += timedelta(seconds=seconds)
        if rates is None or status != 200:
            status, text = 503 if "down" in kinds else status, "<html>Down for maintenance</html>"
        else:
            rows = self._rows(name, rates, dated="undated" not in kinds)
            status, text = (
                self._api_reply(rows, "month" in url.path) if source == API else (200, self._page(rows))
            )
        headers = (
            {"Date": format_datetime(self.clock.now.astimezone(UTC), True)} if self.tells_the_time else {}
        )
        return adapter.build_response(
            request, urllib3.HTTPResponse(io.BytesIO(text.encode()), headers, status, preload_content=False)
        )

    def _rows(self, name, rates, dated):
        index = self.index(name) if self.index_error is not None else {}
        return [
            {
                "reference_date": str(day),
                "publication_date": str(self.world.published_on(name, day))
                if dated and day in self.world.postings[name]
                else None,
                "reference_rate": str(rate),
                "aggregate_volume": "51549.48",
                "index": index.get(day),
                **dict.fromkeys(["average_1m", "average_3m", "average_6m"]),
            }
            for day, rate in rates.items()
        ]

    def _api_reply(self, rows, is_month):
        if self.api_fields == 3:
            rows = [
                {key: row[key] for key in ("reference_date", "reference_rate", "aggregate_volume")}
                for row in rows
            ]
        if not rows and self.empty_is_404:
            return 404, json.dumps({"message": "No records found.", "code": 404})
        data = rows[0] if rows and self.latest_is_an_object and not is_month else rows
        return 200, json.dumps({"data": data, "meta": {"total_result": len(rows)}})

    def _page(self, rows):
        def line(row):
            day, published_on, rate, _, *figures = row.values()
            dates = (each and "/".join(each.split("-")[::-1]) for each in (day, published_on))
            cells = (*dates, rate + self.portal_marks * (row is rows[-1]), "51,549.48", *figures)
            return f"<tr><td>{'</td><td>'.join(cell or '-' for cell in cells)}</td></tr>"

        body = "".join(map(line, rows[::-1])) or "<tr><td>No data available</td></tr>"
        return (
            f"<table><thead><th>{'</th><th>'.join(HEADINGS)}</th></thead>{body}{self.portal_footer}</table>"
        )

    def index(self, name):
        """BNM's own index, by the reference date of the row that shows it."""
        rates, wide = self.world.rates(name, self.clock.now), Context(prec=60, rounding=ROUND_HALF_UP)
        value, rate, shown = Decimal(1), None, {}
        for day, following in pairwise(
            self.world.calendar.business_days(self.world.first, self.clock.now.date())
        ):
            rate = rates.get(day, rate)
            value = wide.quantize(
                wide.divide(wide.multiply(value, 36500 + rate * (following - day).days), 36500),
                Decimal("1E-18"),
            )
            shown[day] = str(wide.quantize(value, Decimal("1E-10")) + self.index_error)
        return shown


class Said:
    """What some replies said of one benchmark, judged apart from the code under test."""

    def __init__(self, replies, name):
        self.replies = [each for each in replies if each.name == name and each.rates is not None]

    def rates(self, day):
        return {each.source: each.rates[day] for each in self.replies if day in each.rates}

    def all_rates(self, day):
        return {(each.source, each.rates[day]) for each in self.replies if day in each.rates}

    def days(self):
        return {day for each in self.replies for day in each.rates}

    def in_full(self, day):
        return {
            each.source
            for each in self.replies
            if each.first <= day <= each.last and (each.rates or each.first > date.min)
        }

    def nones(self, day, known):
        """The sources that answered in full without the day, and still show `known`."""
        return (self.in_full(day) - set(self.rates(day))) & set(self.rates(known))
