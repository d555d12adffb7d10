"""The list of bonds: their terms, the changes to their amounts and ratings, and which are eligible."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from myor.bonds.arrays import Days, Flags, Floats, Ints, Texts, as_days
from myor.bonds.ratings import LOWEST_ADMITTED, UNRATED
from myor.bonds.security_rows import FLAG_COLUMNS, notches_of, row_faults, says_yes, terms_of, typed_rows
from myor.bonds.series import FAMILIES, FAMILY_NAMES
from myor.bonds.terms import BondTerms
from myor.rates.calendar import Calendar

FOR_EVER = np.datetime64(date.max)


@dataclass(frozen=True)
class SecurityChanges:
    """A row for each state of a bond. It applies at each close after `since`, up to and including `until`."""

    bond: Ints
    since: Days
    until: Days
    amount: Floats
    notch: Ints
    why_left_out: Texts
    eligible: Flags

    def at_close(self, day: np.datetime64) -> Flags:
        return (self.since < day) & (day <= self.until)


@dataclass(frozen=True)
class Securities:
    """Bonds in order of code, so that sums do not depend on the order of a file's rows."""

    code: Texts
    family: Ints
    terms: BondTerms
    changes: SecurityChanges

    @classmethod
    def of(
        cls, table: pd.DataFrame, simple_end: bool, calendar: Calendar, faults: list[str], warnings: list[str]
    ) -> "Securities":
        """The result is not valid if anything was added to `faults`."""
        rows = typed_rows(table, calendar, warnings)
        faults += row_faults(rows)
        notch = notches_of(rows, faults)
        bond, codes = pd.factorize(rows["code"])
        first = rows.drop_duplicates("code")
        since = as_days(rows[["issue_date", "effective_date"]].max(axis=1), "date")
        is_last = np.append(bond[1:] != bond[:-1], True)
        reasons = _why_left_out(rows, notch)
        until = np.where(is_last, FOR_EVER, np.roll(since, -1))
        return cls(
            codes.to_numpy(object),
            first["family_at"].to_numpy(),
            terms_of(first, simple_end),
            SecurityChanges(bond, since, until, rows["amount"].to_numpy(), notch, reasons, reasons == ""),
        )

    def positions(self, codes: Texts) -> Ints:
        """-1 for a code that is not listed."""
        return pd.Index(self.code, dtype=object).get_indexer(pd.Index(codes, dtype=object))

    def amounts_held(self, close: np.datetime64) -> Floats:
        """What the indexes hold of each bond after the close."""
        counted = self.changes.at_close(close) & self.changes.eligible
        amounts = np.zeros(len(self.code))
        amounts[self.changes.bond[counted]] = self.changes.amount[counted]
        return np.where(self.terms.maturity > close, amounts, 0.0)

    def downgraded(self, day: np.datetime64) -> Flags:
        """Rated below the minimum as of `day` itself, one close before the indexes act on it."""
        changes = self.changes
        low = changes.at_close(day + 1) & (changes.notch > LOWEST_ADMITTED) & (changes.notch < UNRATED)
        return np.isin(np.arange(len(self.code)), changes.bond[low])

    def left_out(self, close: np.datetime64) -> pd.DataFrame:
        reasons = np.full(len(self.code), "It counts from the first close after its effective date", object)
        reasons[self.terms.issue_date == close] = "It counts from the first close after its issue"
        counted = self.changes.at_close(close)
        reasons[self.changes.bond[counted]] = self.changes.why_left_out[counted]
        shown = (self.terms.issue_date <= close) & (close < self.terms.maturity) & (reasons != "")
        families = np.take(FAMILY_NAMES, self.family[shown])
        return pd.DataFrame(
            {"date": close, "code": self.code[shown], "family": families, "reason": reasons[shown]}
        )


def _why_left_out(rows: pd.DataFrame, notch: Ints) -> Texts:
    """The first rule that each row fails, or a blank."""
    rules = pd.DataFrame(map(vars, FAMILIES)).iloc[rows["family_at"]].reset_index()
    straight, semi_annual = (says_yes(rows, name) for name in FLAG_COLUMNS)
    pays, amount = rows["coupon"] > 0, rows["amount"]
    too_small = (
        amount.map("It has RM{:,.0f} on issue, ".format)
        + rules["least_amount"].map("less than RM{:,.0f}".format)
    ).to_numpy(object)
    reasons = [
        (amount == 0, "Nothing is on issue"),
        (~straight, "It is not a straight bond"),
        (pays & (rules["coupons"] == "zero"), "It is not a zero-coupon bond"),
        (pays & ~semi_annual, "Its coupon is not semi-annual"),
        (~pays & (rules["coupons"] == "paying"), "It pays no semi-annual coupon"),
        (amount < rules["least_amount"], too_small),
        (rules["needs_rating"] & (notch == UNRATED), "It is not rated"),
        (rules["needs_rating"] & (notch > LOWEST_ADMITTED), "It is rated below A1 (RAM) and A+ (MARC)"),
    ]
    return np.select([failed for failed, _ in reasons], [np.asarray(why, object) for _, why in reasons], "")
