"""A loan's terms, each declared once. The command, a book's columns, the form and the HTTP API follow `TERMS`."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self, get_args

from msgspec import Struct, structs

from myor.errors import UsageError
from myor.interest.term_kinds import (
    LARGEST_SPREAD,
    REQUIRED,
    UNREADABLE,
    Amount,
    Choice,
    Count,
    Day,
    Number,
    Percent,
    Principals,
    Switch,
    Term,
)  # fmt: skip
from myor.rates.definitions import MAX_LOOKBACK, Benchmark

Rules = Literal["bpam", "isda"]
Averaging = Literal["compound", "simple"]
Frequency = Literal["1M", "3M", "6M", "12M"]
PaymentRoll = Literal["following", "modified_following"]

MAX_LOCKOUT = 60
MAX_PAYMENT_DELAY = 60


# A struct, because a frozen dataclass takes longer to build than a loan takes to price.
# Callers may pass the terms by position, so a new one goes last. Its default must change no result.
class Loan(Struct, frozen=True, gc=False):
    """One interest period, or several by `frequency`. Rates are percent a year, and counts are business days."""

    # fmt: off
    start: Annotated[date, Day(
        "Start", "The first day of the loan.",
        headers=("start date", "from", "tarikh mula", "mula"),
    )]
    end: Annotated[date, Day(
        "End", "The day on which it ends, which earns nothing.",
        headers=("end date", "to", "tarikh tamat", "tarikh akhir", "tamat"),
    )]
    notional: Annotated[Decimal | int, Amount(
        "Notional ({currency})", "The principal at the start.",
        headers=("notional amount", "principal", "nominal", "pokok"),
    )]
    spread: Annotated[Decimal | int, Percent(
        "Spread (%)", "Percent a year, added after compounding.",
        headers=("margin",),
    )] = 0
    lookback: Annotated[int | None, Count(
        "Lookback (business days)", "Use the rate of this many business days before.", most=MAX_LOOKBACK,
        headers=("lag", "lag lookback"),
    )] = None
    shift: Annotated[bool, Switch(
        "Observation shift", "With a lookback, take the weights from those days too.",
        headers=("observation shift", "obs shift"),
    )] = False
    lockout: Annotated[int, Count(
        "Lockout (business days)", "This many last business days repeat the rate before them.", most=MAX_LOCKOUT,
        headers=("rate cut off",),
    )] = 0
    payment_delay: Annotated[int, Count(
        "Payment delay (business days)", "Pay this many business days after the end.", most=MAX_PAYMENT_DELAY,
        headers=("payment lag", "pay delay", "delay"),
    )] = 0
    adjust: Annotated[bool, Switch(
        "Adjust dates by Modified Following", "Move the start and the end by Modified Following.",
        headers=("adjust business day",),
    )] = False
    floor: Annotated[Decimal | int | None, Number(
        "Daily floor (%)", "The lowest daily rate, in percent.",
        headers=("daily floor", "floor rate", "lantai"),
    )] = None
    rate_decimals: Annotated[int | None, Count(
        "Round the rate to (decimals)", "Round the compounded percentage to this many decimals first.", most=12,
        noun="number of rate decimals", headers=("rate rounding",),
    )] = None
    rules: Annotated[Rules, Choice(
        "Rules", "Follow BPAM's calculator, which is the default, or the markets' rules.", get_args(Rules),
        headers=("rule set",),
    )] = "bpam"
    as_of: Annotated[date | None, Day(
        "As of, if still running", "Accrue up to this date, which earns nothing itself.",
        noun="as-of date", headers=("as of date", "as at", "as at date", "accrue to"),
    )] = None
    frequency: Annotated[Frequency | None, Choice(
        "Frequency", "Split the loan into periods of this length.", get_args(Frequency),
        aliases={
            "1M": ("monthly", "bulanan", "1_month"),
            "3M": ("quarterly", "suku_tahunan", "3_months"),
            "6M": ("semi_annual", "semi_annually", "semiannual", "half_yearly", "6_months"),
            "12M": ("annual", "annually", "yearly", "tahunan", "1y", "12_months"),
            None: ("at_maturity",),
        },
        headers=("freq", "kekerapan"),
        header_pattern=r"(payment|pay|interest|profit|coupon|(interest|profit) payment) freq(uency)?",
    )] = None
    averaging: Annotated[Averaging, Choice(
        "Averaging", "Compound the daily rates, which is the default, or average them.", get_args(Averaging),
        aliases={"compound": ("compounded", "compounding"), "simple": ("simple_average",)},
        headers=("averaging method", "rate averaging", "compounding method"),
    )] = "compound"
    adjustment_spread: Annotated[Decimal | int | None, Percent(
        "Adjustment spread (%)", "Percent a year, added like the spread and reported apart.",
        headers=("credit adjustment spread", "cas", "spread adjustment", "credit spread adjustment", "adj spread"),
    )] = None
    ceiling: Annotated[Decimal | int | None, Percent(
        "Ceiling (%)", "The highest all-in rate, in percent. The rebate is shown as ibra.", positive=True,
        headers=(
            "ceiling rate", "ceiling profit rate", "profit rate ceiling", "rate ceiling", "kadar siling", "siling",
        ),
    )] = None
    payment_roll: Annotated[PaymentRoll | None, Choice(
        "Payment roll", "Move only the payment off a closed day.", get_args(PaymentRoll),
        aliases={"modified_following": ("mf", "modfollowing"), None: ("unadjusted",)},
        headers=("payment date roll", "payment convention"),
    )] = None
    principals: Annotated[tuple[tuple[date, Decimal | int], ...], Principals(
        "Changes of principal, each as its date and the new principal",
        "The principal from a date on. It may be repeated.", parameter="principal",
    )] = ()
    # fmt: on

    def replace(self, **changes: Any) -> Self:
        """This loan with some terms changed."""
        return structs.replace(self, **changes)

    @property
    def lag(self) -> int:
        """How far the rates trail their weights. Under a shift the two move together."""
        return 0 if self.shift else self.lookback or 0

    @property
    def shifted_by(self) -> int:
        """How far the observation period trails the interest period."""
        return self.lookback or 0 if self.shift else 0


TERMS: dict[str, Term] = {
    each.name: get_args(each.type)[1].bind(each.name, REQUIRED if each.required else each.default)
    for each in structs.fields(Loan)
}
# The same, by the name of the command's option and the API's parameter.
PARAMETERS = {term.parameter: term for term in TERMS.values()}
# The terms that go beyond one finished period on a fixed principal. Each brings its own fields of output.
FACILITY_TERMS = tuple(TERMS)[list(TERMS).index("as_of") :]


def facility_terms(loan: Loan) -> frozenset[str]:
    """Those of `FACILITY_TERMS` that the loan uses."""
    return frozenset(name for name in FACILITY_TERMS if getattr(loan, name) != TERMS[name].default)


def months_in(frequency: Frequency) -> int:
    return int(frequency.removesuffix("M"))


def check_terms(loan: Loan, benchmark: Benchmark) -> None:
    """Refuses a loan with every fault named. The checks that need the calendar are in `Schedule`."""
    faults = {
        term.name: fault
        for term, value in zip(TERMS.values(), structs.astuple(loan), strict=True)
        if value is not term.default and (fault := term.fault(value))
    }
    if "start" not in faults and "end" not in faults and loan.start >= loan.end:
        faults["end"] = (
            f"The end {loan.end} must be after the start {loan.start}. Check the order of the dates."
        )
    if loan.shift and loan.lookback is None:
        faults.setdefault("shift", "An observation shift needs a lookback: give its number of business days.")
    if loan.floor is not None and "floor" not in faults and (fault := _floor_fault(loan.floor, benchmark)):
        faults["floor"] = f"The floor must be a daily rate in percent, and {fault}."
    if faults:
        raise _refusal([(term.parameter, faults[name]) for name, term in TERMS.items() if name in faults])


def loan_from_text(pairs: Iterable[tuple[str, str]], benchmark: Benchmark) -> Loan:
    """Reads pairs of a name in `PARAMETERS` and its text. Empty text stands for the default."""
    values: dict[str, Any] = {}
    faults, given = [], set()
    for name, written in pairs:
        term, words, text = PARAMETERS.get(name), name.replace("_", " "), written.strip()
        if term is None:
            faults.append((name, f"There is no term {name!r}. Choose from: {', '.join(PARAMETERS)}."))
        elif text and name in given and not isinstance(term, Principals):
            faults.append((name, f"The {words} is given twice. Keep one."))
        elif text:
            given.add(name)
            try:
                value = term.read(text)
            except UNREADABLE:
                faults.append((name, f"Check the {words}: {text[:60]!r} is not {term.form}."))
                continue
            values[term.name] = (*values.get(term.name, ()), value) if isinstance(term, Principals) else value
    if missing := [name for name, term in PARAMETERS.items() if term.required and name not in given]:
        faults.append((missing[0], f"Give the {', '.join(missing)}."))
    if faults:
        raise _refusal(faults)
    check_terms(loan := Loan(**values), benchmark)
    return loan


def _floor_fault(floor: Decimal | int, benchmark: Benchmark) -> str | None:
    # A floor under every possible rate is harmless, and contracts have them: minus the spread, for one.
    return None if -LARGEST_SPREAD < floor < benchmark.rate_range[0] else benchmark.rate_fault(Decimal(floor))


def _refusal(faults: list[tuple[str, str]]) -> UsageError:
    return UsageError(" ".join(fault for _, fault in faults), term=faults[0][0])
