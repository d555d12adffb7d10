"""The rows of a table of securities, typed and checked."""

import numpy as np
import pandas as pd

from myor.bonds.arrays import Ints, as_days, as_floats, as_texts, require
from myor.bonds.pricing import MAX_COUPON, MAX_YEARS
from myor.bonds.ratings import SCALES, UNRATED, best_notch
from myor.bonds.series import FAMILY_NAMES
from myor.bonds.terms import ACT_BOTH, NO_DAY, BondTerms, by_days
from myor.errors import InputError, some_of
from myor.rates.calendar import Calendar

COLUMNS = ("code", "family", "coupon", "issue_date", "maturity_date", "effective_date", "amount")
RATING_COLUMNS = {"rating": tuple(SCALES), "ram_rating": ("RAM",), "marc_rating": ("MARC",)}
FLAG_COLUMNS = ("straight", "semi_annual")
FLAGS = dict.fromkeys(("", "true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0"), False
)
MAX_AMOUNT = 10**13


def typed_rows(table: pd.DataFrame, calendar: Calendar, warnings: list[str]) -> pd.DataFrame:
    require(table, COLUMNS, "securities")
    if table.empty:
        raise InputError("There are no securities. List at least one bond.")
    rows = pd.DataFrame(
        {
            name: as_texts(table, name)
            for name in ("code", "family", "day_count", *RATING_COLUMNS, *FLAG_COLUMNS)
        }
        | {name: as_floats(table[name], name) for name in ("coupon", "amount")}
        | {name: as_days(table[name], name) for name in COLUMNS if name.endswith("_date")}
    )
    given = table.get("first_coupon_date")
    rows["first_coupon_date"] = as_days(
        np.full(len(rows), NO_DAY) if given is None else given, "first_coupon_date"
    )
    if (both := rows["day_count"].str.fullmatch(ACT_BOTH)).any():
        warnings.append(
            f"The day count of {some_of(rows['code'][both].unique())} is ACT/BOTH, whose meaning is not known. "
            "It is read as act/act, the manual's rule. Check the bond's terms, and write act/act if each regular "
            "coupon is half a year's, or act/365 if it depends on the number of days."
        )
    rows["by_days"] = by_days(rows["day_count"].mask(both, ""))
    rows["first_coupon_date"] = terms_of(rows, False).scheduled_first_coupons(calendar)
    rows["effective_date"] = rows["effective_date"].fillna(rows["issue_date"])
    known = pd.Index([name.casefold() for name in FAMILY_NAMES])
    rows["family_at"] = known.get_indexer(pd.Index(rows["family"].str.casefold()))
    return rows.sort_values(["code", "effective_date"], ignore_index=True)


def terms_of(rows: pd.DataFrame, simple_end: bool) -> BondTerms:
    maturity, issued, first_coupon = (
        as_days(rows[name], "date") for name in ("maturity_date", "issue_date", "first_coupon_date")
    )
    daily = rows["by_days"].eq(True).to_numpy()
    return BondTerms(
        rows["coupon"].to_numpy(), maturity, issued, first_coupon, daily, np.full(len(rows), simple_end)
    )


def _name(rows: pd.DataFrame, at: int) -> str:
    day = rows["effective_date"].iloc[at]
    return (rows["code"].iloc[at] or "A bond") + ("" if pd.isna(day) else f", effective {day.date()}")


def row_faults(rows: pd.DataFrame) -> list[str]:
    # A bond that is not straight and semi-annual is never priced, so its conventions are not checked.
    priced = says_yes(rows, "straight") & says_yes(rows, "semi_annual")
    life = (rows["maturity_date"] - rows["issue_date"]).dt.days
    terms = rows.drop_duplicates(["code", "family_at", "coupon", "issue_date", "maturity_date"])
    conventions = rows.drop_duplicates(["code", "first_coupon_date", "by_days"])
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
        "the day count must be act/act or act/365, not {day_count!r}.": rows["by_days"].isna() & priced,
        "the first coupon date or day count differs from its earlier row. "
        "Give the same in each.": conventions.duplicated("code"),
    }
    for message, bad in terms_of(rows, False).first_coupon_faults().items():
        checks[f"the first coupon date, {{first_coupon_date:%Y-%m-%d}}, {message}."] = priced & bad
    for name in FLAG_COLUMNS:
        said = rows[name].str.lower().map(FLAGS)
        checks[f"{name} must be yes or no, not {{{name}!r}}."] = said.isna()
        ever_no = rows["code"].isin(rows["code"][said.eq(False)])
        checks[f"{name} is blank, but no in another row. Fill it in."] = ever_no & (rows[name] == "")
    found = sorted((at, message) for message, bad in checks.items() for at in bad.index[bad])
    return [f"{_name(rows, at)}: {message.format_map(rows.iloc[at])}" for at, message in found]


def says_yes(rows: pd.DataFrame, column: str) -> "pd.Series[bool]":
    return rows[column].str.lower().map(FLAGS).eq(True)


def notches_of(rows: pd.DataFrame, faults: list[str]) -> Ints:
    notches = np.full(len(rows), UNRATED)
    for column, agencies in RATING_COLUMNS.items():
        for text in rows[column].unique():
            rated = (rows[column] == text).to_numpy()
            try:
                notches[rated] = np.minimum(notches[rated], best_notch(text, agencies))
            except InputError as error:
                faults += [f"{_name(rows, at)}: {error}" for at in np.flatnonzero(rated).tolist()]
    return notches
