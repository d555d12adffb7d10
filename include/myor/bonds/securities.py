"""The list of bonds: their terms, the changes to their amounts and ratings, and which are eligible."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from myor.bonds.columns import Days, Flags, Floats, Ints, Texts, as_days, as_floats, as_texts, require
from myor.bonds.pricing import MAX_COUPON, MAX_YEARS
from myor.bonds.ratings import LOWEST_ADMITTED, SCALES, UNRATED, best_notch
from myor.bonds.series import FAMILIES, FAMILY_NAMES
from myor.errors import InputError

COLUMNS = ("code", "family", "coupon", "issue_date", "maturity_date", "effective_date", "amount")
RATING_COLUMNS = {"rating": tuple(SCALES), "ram_rating": ("RAM",), "marc_rating": ("MARC",)}
FLAG_COLUMNS = ("straight", "semi_annual")
FLAGS = dict.fromkeys(("", "true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0"), False
)
MAX_AMOUNT = 10**13
FOR_EVER = np.datetime64(date.max)


@dataclass(frozen=True)
class Changes:
    """A row for each state of a bond. It counts at each close after `since`, up to and with `until`."""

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
    coupon: Floats
    issue_date: Days
    maturity: Days
    changes: Changes

    @classmethod
    def of(cls, table: pd.DataFrame, faults: list[str]) -> "Securities":
        """The result is not to be used if anything was added to `faults`."""
        rows = _typed(table)
        faults += _row_faults(rows)
        notch = _notches(rows, faults)
        bond, codes = pd.factorize(rows["code"])
        first = rows.drop_duplicates("code")
        since = as_days(rows[["issue_date", "effective_date"]].max(axis=1), "date")
        is_last = np.append(bond[1:] != bond[:-1], True)
        reasons = _why_left_out(rows, notch)
        until = np.where(is_last, FOR_EVER, np.roll(since, -1))
        return cls(
            codes.to_numpy(object),
            first["family_at"].to_numpy(),
            first["coupon"].to_numpy(),
            as_days(first["issue_date"], "date"),
            as_days(first["maturity_date"], "date"),
            Changes(bond, since, until, rows["amount"].to_numpy(), notch, reasons, reasons == ""),
        )

    def positions(self, codes: Texts) -> Ints:
        """-1 for a code that is not listed."""
        return pd.Index(self.code, dtype=object).get_indexer(pd.Index(codes, dtype=object))

    def amounts_held(self, close: np.datetime64) -> Floats:
        """What the indexes hold of each bond after the close."""
        counted = self.changes.at_close(close) & self.changes.eligible
        amounts = np.zeros(len(self.code))
        amounts[self.changes.bond[counted]] = self.changes.amount[counted]
        return np.where(self.maturity > close, amounts, 0.0)

    def downgraded(self, day: np.datetime64) -> Flags:
        """Rated below the minimum as of `day` itself, one close before the indexes act on it."""
        changes = self.changes
        low = changes.at_close(day + 1) & (changes.notch > LOWEST_ADMITTED) & (changes.notch < UNRATED)
        return np.isin(np.arange(len(self.code)), changes.bond[low])

    def left_out(self, close: np.datetime64) -> pd.DataFrame:
        reasons = np.full(len(self.code), "It counts from the first close after its effective date", object)
        reasons[self.issue_date == close] = "It counts from the first close after its issue"
        counted = self.changes.at_close(close)
        reasons[self.changes.bond[counted]] = self.changes.why_left_out[counted]
        shown = (self.issue_date <= close) & (close < self.maturity) & (reasons != "")
        families = np.take(FAMILY_NAMES, self.family[shown])
        return pd.DataFrame(
            {"date": close, "code": self.code[shown], "family": families, "reason": reasons[shown]}
        )


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    require(table, COLUMNS, "securities")
    if table.empty:
        raise InputError("There are no securities. List at least one bond.")
    rows = pd.DataFrame(
        {name: as_texts(table, name) for name in ("code", "family", *RATING_COLUMNS, *FLAG_COLUMNS)}
        | {name: as_floats(table[name], name) for name in ("coupon", "amount")}
        | {name: as_days(table[name], name) for name in COLUMNS if name.endswith("_date")}
    )
    rows["effective_date"] = rows["effective_date"].fillna(rows["issue_date"])
    known = pd.Index([name.casefold() for name in FAMILY_NAMES])
    rows["family_at"] = known.get_indexer(pd.Index(rows["family"].str.casefold()))
    return rows.sort_values(["code", "effective_date"], ignore_index=True)


def _name(rows: pd.DataFrame, at: int) -> str:
    day = rows["effective_date"].iloc[at]
    return (rows["code"].iloc[at] or "A bond") + ("" if pd.isna(day) else f", effective {day.date()}")


def _row_faults(rows: pd.DataFrame) -> list[str]:
    life = (rows["maturity_date"] - rows["issue_date"]).dt.days
    terms = rows.drop_duplicates(["code", "family_at", "coupon", "issue_date", "maturity_date"])
    checks = {
        "it has no code. Give it one.": rows["code"] == "",
        f"the family must be one of {', '.join(FAMILY_NAMES)}, not {{family!r}}.": rows["family_at"] < 0,
        f"the coupon must be 0 to {MAX_COUPON} percent a year, not {{coupon:g}}.": ~rows["coupon"].between(
            0, MAX_COUPON
        ),
        "the amount must be the ringgit on issue, not {amount:g}.": ~rows["amount"].between(0, MAX_AMOUNT),
        f"it needs an issue date, and a maturity date within {MAX_YEARS} years after it.": ~life.between(
            1, 366 * MAX_YEARS
        ),
        "the change is dated after maturity. Check the dates.": (life > 0)
        & (rows["effective_date"] > rows["maturity_date"]),
        "there are two rows for this day. Keep one.": rows.duplicated(["code", "effective_date"]),
        "the family, coupon, issue date or maturity differs from its earlier row. "
        "Only amounts and ratings can change.": terms.duplicated("code"),
    }
    for name in FLAG_COLUMNS:
        said = rows[name].str.lower().map(FLAGS)
        checks[f"{name} must be yes or no, not {{{name}!r}}."] = said.isna()
        ever_no = rows["code"].isin(rows["code"][said.eq(False)])
        checks[f"{name} is blank, but no in another row. Fill it in."] = ever_no & (rows[name] == "")
    found = sorted((at, message) for message, bad in checks.items() for at in bad.index[bad])
    return [f"{_name(rows, at)}: {message.format_map(rows.iloc[at])}" for at, message in found]


def _notches(rows: pd.DataFrame, faults: list[str]) -> Ints:
    notches = np.full(len(rows), UNRATED)
    for column, agencies in RATING_COLUMNS.items():
        for text in rows[column].unique():
            rated = (rows[column] == text).to_numpy()
            try:
                notches[rated] = np.minimum(notches[rated], best_notch(text, agencies))
            except InputError as error:
                faults += [f"{_name(rows, at)}: {error}" for at in np.flatnonzero(rated).tolist()]
    return notches


def _why_left_out(rows: pd.DataFrame, notch: Ints) -> Texts:
    """The first rule that each row fails, or a blank."""
    rules = pd.DataFrame(map(vars, FAMILIES)).iloc[rows["family_at"]].reset_index()
    straight, semi_annual = (rows[name].str.lower().map(FLAGS).eq(True) for name in FLAG_COLUMNS)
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
