"""What a bank would write to price a book with QuantLib: `python quantlib_book.py RATES LOANS OUTPUT`.

It prints the columns of `myor interest --loans`, and checks nothing. It imports nothing of myor.
"""

import csv
import sys
from functools import cache
from pathlib import Path

import QuantLib as ql  # noqa: N813

FIELDS = """id benchmark rules notional spread effective_start effective_end observation_start observation_end
first_fixing_date last_fixing_date days methodology base_date index_start index_end compounded_rate interest
payment_date other_rules other_rules_interest carried_forward"""

day, year, nothing = cache(ql.DateParser.parseISO), ql.Actual365Fixed(), ql.Date()
rates = {row["reference_date"]: float(row["rate"]) / 100 for row in csv.DictReader(Path(sys.argv[1]).open())}  # noqa: SIM115
dates, calendar = sorted(rates), ql.BespokeCalendar("Kuala Lumpur")
place = {text: at for at, text in enumerate(dates)}
for serial in range(day(dates[0]).serialNumber(), day(dates[-1]).serialNumber()):
    if ql.Date(serial).ISO() not in rates:
        calendar.addHoliday(ql.Date(serial))
ql.Settings.instance().evaluationDate = day(dates[-1]) + 1
index = ql.OvernightIndex("MYOR", 0, ql.MYRCurrency(), calendar, year)
index.addFixings(list(map(day, rates)), list(rates.values()))


@cache
def levels(lag: int) -> dict[str, str]:
    level, found = 100.0, {}
    for fixed, since, until in zip(dates, dates[lag:], dates[lag + 1 :], strict=False):
        found[since] = f"{level:.8f}"
        level *= 1 + rates[fixed] * (day(until) - day(since)) / 365
    return found


with Path(sys.argv[3]).open("w", newline="") as stream, Path(sys.argv[2]).open(newline="") as book:
    output, loans = csv.writer(stream, lineterminator="\n"), csv.reader(book)
    output.writerow(FIELDS.split())
    next(loans)
    for name, start, end, notional, spread, lookback, shift, rules in loans:
        back, shifted, margin = int(lookback), shift == "true", float(spread) / 100
        coupon = ql.OvernightIndexedCoupon(
            day(end), float(notional), day(start), day(end), index, 1.0, margin, nothing, nothing, year, False,
            ql.RateAveraging.Compound, back, 0, shifted,
        )  # fmt: skip
        first, stop = place[start] - back, place[end] - back
        since, until = (dates[first], dates[stop]) if shifted else (start, end)
        shown = levels(0 if shifted else back)
        output.writerow([
            name, "MYOR", rules, notional, spread, start, end, since, until, dates[first], dates[stop - 1],
            coupon.accrualDays(), "bpam", dates[0], shown[since], shown[until],
            f"{(coupon.rate() - margin) * 100:.8f}", f"{coupon.amount():.2f}", end, "", "", "",
        ])  # fmt: skip
