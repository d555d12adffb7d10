"""`myor bonds`. The engine loads inside each command, because pandas would slow every other command."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from myor.cli.file_options import reads_files
from myor.cli.options import FormatOption, date_option, decimal_option
from myor.cli.output import Format, messages, print_rows, say, warn
from myor.errors import UsageError, some_of
from myor.sources.files.options import ReadingOptions
from myor.sources.files.tables.roles import across_files

commands = typer.Typer(
    help="Price bonds, and compute and publish the Malaysian bond indexes.", no_args_is_help=True
)

CarryForward = Annotated[
    bool, typer.Option("--carry-forward", help="Value a held bond that has no quote at its last yield.")
]
LastPeriodOption = Annotated[
    Literal["compound", "simple"],
    typer.Option(
        case_sensitive=False, help="How the last coupon period is discounted. The market uses simple."
    ),
]


class Show(StrEnum):
    LEVELS = "levels"
    CONSTITUENTS = "constituents"
    WEIGHTS = "weights"
    LEFT_OUT = "left-out"


@commands.command()
def price(
    coupon: Annotated[Decimal, decimal_option(help="Percent a year, paid half-yearly; 0 for a zero coupon.")],
    maturity: Annotated[date, date_option(help="The day on which the bond is redeemed.")],
    settle: Annotated[date, date_option(help="The day of the valuation.")],
    yield_: Annotated[Decimal | None, decimal_option("--yield", help="Percent a year.")] = None,
    clean_price: Annotated[Decimal | None, decimal_option("--price", help="Clean, per 100.")] = None,
    issue_date: Annotated[date | None, date_option(help="With --first-coupon: when interest starts.")] = None,
    first_coupon: Annotated[date | None, date_option(help="The end of a short or long first period.")] = None,
    last_period: LastPeriodOption = "compound",
    day_count: Annotated[
        Literal["act/act", "act/365"],
        typer.Option(case_sensitive=False, help="How coupons accrue and are paid."),
    ] = "act/act",
    format: FormatOption = Format.TABLE,
) -> None:
    """Give a bond's price from its yield, or its yield from its price, with durations and convexity."""
    if (yield_ is None) == (clean_price is None):
        raise UsageError("Give either --yield or --price.")
    if (issue_date is None) != (first_coupon is None):
        raise UsageError("Give --issue-date and --first-coupon together.")
    from myor.bonds import price_bonds
    from myor.bonds.arrays import shown_rows

    figures = price_bonds(
        coupon,
        maturity,
        settle,
        yields=yield_,
        clean_prices=clean_price,
        issue_date=issue_date,
        first_coupon_date=first_coupon,
        day_count=day_count,
        last_period=last_period,
    )
    print_rows(list(figures.columns), shown_rows(figures), format)


@commands.command()
@reads_files
def compute(
    securities: Annotated[
        Path, typer.Option(metavar="FILE", help="The bonds, with a row for each change of amount or rating.")
    ],
    prices: Annotated[Path, typer.Option(metavar="FILE", help="Each day's clean prices and yields.")],
    carry_forward: CarryForward = False,
    last_period: LastPeriodOption = "compound",
    show: Annotated[Show, typer.Option(help="Which table to print.")] = Show.LEVELS,
    format: FormatOption = Format.TABLE,
    *,
    options: ReadingOptions,
) -> None:
    """Compute the 66 bond index series from a list of bonds and their prices. Needs no database."""
    from myor.bonds import compute_bond_indexes
    from myor.bonds.arrays import shown_rows
    from myor.sources.files.kinds.bonds import read_bond_prices, read_bond_securities

    with messages.status("Reading the files") as status:
        with across_files(options) as shared:
            tables = read_bond_securities(securities, shared), read_bond_prices(prices, shared)
        status.update("Computing the indexes")
        indexes = compute_bond_indexes(*tables, carry_forward=carry_forward, last_period=last_period)
        if show is Show.LEVELS:
            table = indexes.levels
        elif show is Show.LEFT_OUT:
            table = indexes.left_out()
        else:
            table = indexes.constituents() if show is Show.CONSTITUENTS else indexes.weights()
    print_rows(list(table.columns), shown_rows(table), format)
    last = indexes.days[-1]
    if show is not Show.LEFT_OUT and (codes := list(indexes.left_out(last)["code"])):
        say(f"Left out on {last}: {some_of(codes, 5)}. For the reasons, use --show left-out.")
    for warning in indexes.warnings:
        warn(warning)


@commands.command()
def publish(
    carry_forward: CarryForward = False,
    reason: Annotated[
        str | None, typer.Option(help="Published with any new version.", show_default=False)
    ] = None,
) -> None:
    """Publish every day whose files are in the inbox, and a new version of each whose files were corrected."""
    from myor.cli.session import conclude, finish, open_store, operator
    from myor.publishing.bonds.publish import publish_bonds
    from myor.store.ledger import BONDS

    with open_store() as store:
        with messages.status("Computing the indexes"):
            outcome = publish_bonds(store, operator(), carry_forward=carry_forward, note=reason)
        conclude(store, finish(store, BONDS, outcome))
