"""The fields of `report.summary` and the topics of `loan_notes`, for whole columns of periods.

Most text is picked from a table by its position, which is quicker than formatting it.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from myor.books.columnar.values import decimals
from myor.formatting import as_text
from myor.interest.calculator import InterestCalculator
from myor.interest.columnar.columns import CHOICES, Flags, Integers, LoanColumns
from myor.interest.columnar.days import DayTables
from myor.interest.compounding import AMOUNT_DECIMALS, RATE_DECIMALS
from myor.interest.notes import SUSPECT_ADJUSTMENT_SPREAD, SUSPECT_CEILING, SUSPECT_SPREAD
from myor.rates.calendar import days_between

# As a place in a table of text, it gives an empty cell.
BLANK = -1


class Summaries:
    """`texts` is as in `Batch`."""

    def __init__(
        self, calculator: InterestCalculator, loans: LoanColumns, texts: Mapping[str, pl.Series]
    ) -> None:
        self._calculator, self._texts = calculator, texts
        self.priced = priced = calculator.columnar.price(loans)
        self._loan, self._count = priced.periods.loan, len(priced.periods.loan)
        windows, last_step = priced.windows, priced.observed.last_step
        self._observed = last_step >= windows.first_step
        self._first_fixing = windows.first_step - windows.lag
        self._last_fixing = np.minimum(last_step, windows.last_fixed_step) - windows.lag
        hidden = (
            (priced.term("lockout") > 0) | priced.observed.floor_binds | (windows.isda & priced.starts_closed)
        )
        self._hides_index = self._observed & ~windows.simple & hidden
        self._shows_index = self._observed & ~windows.simple & ~hidden
        self._rules_differ = priced.under_other_rules != priced.interest

    def frame(self, fields: Sequence[str]) -> pl.DataFrame:
        """A row for each period, with its loan's place as `row`."""
        columns = self._columns()
        if not columns.keys() >= set(fields):  # a field that only the exact engine gives
            self.priced.needs_exact[:] = True
        found = {field: columns[field]() if field in columns else self._constant(None) for field in fields}
        return pl.DataFrame({"row": self._loan, **found})

    def topics(self) -> dict[str, Flags]:
        """For each topic, the loans that have a note on it."""
        priced, days, calendar = self.priced, self.priced.days, self._calculator.history.calendar
        earliest = priced.periods.start.copy()
        earliest[priced.begun[self._observed]] = days.business[self._first_fixing[self._observed]]
        unknown = earliest + days.origin < calendar.observed_from.toordinal()
        unknown |= priced.payment_date + days.origin > calendar.observed_through.toordinal()
        by_period = {
            "rules": priced.loan[self._rules_differ],
            "carried_forward": priced.loan[self._carried[0] < self._carried[1]],
            "calendar": self._loan[unknown],
            "payment_date": self._loan[~days.is_open[priced.payment_date]],
            "index_base": priced.loan[self._shows_index & bool(self._calculator.index.warning)],
            "no_index": priced.loan[self._hides_index],
        }
        return {
            topic: np.bincount(loans, minlength=len(priced.loans)) > 0 for topic, loans in by_period.items()
        } | {
            "spread": np.abs(priced.loans["spread"]) >= SUSPECT_SPREAD,
            "adjustment_spread": np.abs(priced.loans["adjustment_spread"]) >= SUSPECT_ADJUSTMENT_SPREAD,
            "ceiling": priced.loans["ceiling"] < SUSPECT_CEILING,
        }

    def _columns(self) -> dict[str, Callable[[], pl.Series]]:
        calculator, priced, periods, windows = (
            self._calculator,
            self.priced,
            self.priced.periods,
            self.priced.windows,
        )
        dates, business, until = (
            _date_texts(priced.days),
            priced.days.business,
            priced.observed.observation_end,
        )
        capped = np.isfinite(priced.loans["ceiling"][self._loan])
        return {
            "id": lambda: self._as_given("id", None),
            "benchmark": lambda: self._constant(calculator.history.benchmark.name),
            "rules": lambda: self._choice("rules"),
            "notional": lambda: self._as_given("notional", None),
            "spread": lambda: self._as_given("spread", "0"),
            "effective_start": lambda: _picked(dates, periods.start),
            "effective_end": lambda: _picked(dates, periods.end),
            "observation_start": lambda: self._where(self._observed, dates, windows.observation_start),
            "observation_end": lambda: self._where(self._observed, dates, until),
            "first_fixing_date": lambda: self._where(self._observed, dates, business[self._first_fixing]),
            "last_fixing_date": lambda: self._where(self._observed, dates, business[self._last_fixing]),
            "days": lambda: pl.Series(self._all(priced.paid_days, 0)),
            "methodology": lambda: self._constant(calculator.methodology.name),
            "base_date": lambda: self._constant(str(calculator.index.base_date)),
            "index_start": lambda: self._index(windows.observation_start),
            "index_end": lambda: self._index(until),
            "compounded_rate": self._rate,
            "interest": lambda: self._amount(priced.interest),
            "payment_date": lambda: _picked(dates, priced.payment_date),
            "other_rules": lambda: self._where(
                self._rules_differ, _text_table(CHOICES["rules"]), 1 - windows.isda
            ),
            "other_rules_interest": lambda: self._amount(
                priced.under_other_rules, self._all(self._rules_differ.astype(np.int64), 0) == 1
            ),
            "carried_forward": self._carried_dates,
            "period": lambda: pl.Series(periods.number),
            "status": lambda: _picked(
                _text_table(["accruing", "complete", "future"]),
                self._all(priced.until // periods.end[priced.begun], 2),
            ),
            "accrued_to": lambda: _picked(dates, self._all(priced.until, BLANK)),
            "averaging": lambda: self._choice("averaging"),
            "principal": self._principal,
            "adjustment_spread": lambda: self._as_given("adjustment_spread", "0"),
            "benchmark_part": lambda: self._amount(self._bare),
            "adjustment_spread_part": lambda: self._amount(self._adjusted - self._bare),
            "spread_part": lambda: self._amount(priced.uncapped - self._adjusted),
            "ceiling": lambda: self._as_given("ceiling", None),
            "above_ceiling": lambda: self._amount(priced.uncapped - priced.interest, capped),
            "ibra": lambda: self._amount(priced.at_ceiling - priced.interest, capped),
        }

    @cached_property
    def _bare(self) -> Integers:
        return self.priced.earned(np.zeros(len(self.priced.loan)))

    @cached_property
    def _adjusted(self) -> Integers:
        added = self.priced.term("adjustment_spread")
        return self.priced.earned(added) if added.any() else self._bare

    @cached_property
    def _carried(self) -> tuple[Integers, Integers]:
        """The first of the history's carried dates that each period uses, and the first after it that it does not."""
        days, carried = self.priced.days, [day.toordinal() for day in self._calculator.carried_forward]
        steps = days.next_step[np.array(carried, np.int64) - days.origin]
        return steps.searchsorted(self._first_fixing), steps.searchsorted(self._last_fixing + 1)

    def _carried_dates(self) -> pl.Series:
        (first, stop), dates = self._carried, self._calculator.carried_forward
        uses, place, stride = first < stop, np.zeros_like(first), len(dates) + 1
        runs, place[uses] = np.unique((first * stride + stop)[uses], return_inverse=True)
        return self._where(
            uses, _text_table([" ".join(map(str, dates[slice(*divmod(run, stride))])) for run in runs]), place
        )

    def _index(self, day: Integers) -> pl.Series:
        lag = self.priced.windows.lag
        used = np.bincount(lag[self._shows_index], minlength=lag.max(initial=0) + 1) > 0
        tables = [_index_texts(self._calculator, each) for each in np.flatnonzero(used).tolist()]
        place = (np.cumsum(used) - 1)[lag] * (len(tables[0]) if tables else 0) + day
        return self._where(self._shows_index, pl.concat([*tables, _text_table([])], rechunk=True), place)

    def _rate(self) -> pl.Series:
        units, places = self._all(self.priced.rate, 0), self._all(self.priced.rate_places, RATE_DECIMALS)
        text = decimals(units, RATE_DECIMALS)
        for more in np.unique(places[places > RATE_DECIMALS]).tolist():
            rows = np.flatnonzero(places == more)
            text = text.cast(pl.String).scatter(rows, decimals(units[rows], more).cast(pl.String))
        return _blank_unless(text, self._all(self._observed.astype(np.int64), 0) == 1)

    def _principal(self) -> pl.Series:
        periods = self.priced.periods
        change = self.priced.latest_change(self._loan, np.maximum(periods.until, periods.start + 1))
        changed = _picked(pl.concat([self._texts["principal"], _text_table([])], rechunk=True), change)
        return changed.zip_with(pl.Series(change != BLANK), self._as_given("notional", None))

    def _as_given(self, name: str, default: str | None) -> pl.Series:
        if name not in self._texts:
            return self._constant(default)
        one_each = self._count == len(self._texts[name]) and self.priced.periods.number.max(initial=1) == 1
        texts = self._texts[name] if one_each else self._texts[name].gather(self._loan)
        return texts if default is None else texts.fill_null(default)

    def _choice(self, name: str) -> pl.Series:
        return _picked(_text_table(CHOICES[name]), self.priced.loans[name][self._loan].astype(np.int64))

    def _constant(self, text: str | None) -> pl.Series:
        return _text_table([text]).new_from_index(0, self._count)

    def _amount(self, sen: Integers, shown: Flags | None = None) -> pl.Series:
        amounts = decimals(self._all(sen, 0), AMOUNT_DECIMALS)
        return amounts if shown is None else _blank_unless(amounts, shown)

    def _where(self, shown: Flags, table: pl.Series, place: Integers) -> pl.Series:
        return _picked(table, self._all(np.where(shown, place, BLANK), BLANK))

    def _all(self, begun: Integers, otherwise: int) -> Integers:
        """From a value for each period that has begun, one for every period."""
        if len(begun) == self._count:
            return begun
        values = np.full(self._count, otherwise)
        values[self.priced.begun] = begun
        return values


def _text_table(texts: Sequence[str | None]) -> pl.Series:
    return pl.Series([*texts, None], dtype=pl.String)


def _picked(table: pl.Series, place: Integers) -> pl.Series:
    return table.gather(pl.Series(place))


def _blank_unless(values: pl.Series, shown: Flags) -> pl.Series:
    return values if shown.all() else values.zip_with(pl.Series(shown), values.clear(1))


@lru_cache(maxsize=8)
def _date_texts(days: DayTables) -> pl.Series:
    return _text_table(days.dates.astype(str).tolist())


@lru_cache(maxsize=128)
def _index_texts(calculator: InterestCalculator, lag: int) -> pl.Series:
    """By day. The tables of all lags are of one length."""
    index, days = calculator.lag_index(lag), calculator.schedule.days

    def text(day: date) -> str | None:
        return as_text(index.on(day).value) if index.days[0] <= day <= index.days[-1] else None

    return _text_table(list(map(text, days_between(days[0], days[-1]))))
