"""A version's rows as labelled figures, for previews and comparisons."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from myor.formatting import as_text
from myor.publishing.changes.proposal import DraftVersions, Proposal
from myor.publishing.publication import series_name
from myor.store.ledger import Content

_MOST_DAYS_LISTED = 12


class Difference(NamedTuple):
    figure: str
    before: str
    after: str


def labelled(content: Content) -> dict[str, str]:
    """Every figure of a publication under a name that an operator would use."""
    figures: dict[str, str] = {}
    for row in content.rows("fixings"):
        figures |= {
            name.replace("_", " "): as_text(row[name])
            for name in ("reference_date", "rate", "volume", "origin")
        }
    for row in sorted(
        content.rows("indexes"),
        key=lambda row: (row["lookback"], row["method"], row["methodology"] != "bpam"),
    ):
        figures[f"{row['methodology']} {series_name(row)} on {row['index_date']}"] = as_text(
            row["value_full"]
        )
    for row in sorted(
        content.rows("term_rates"), key=lambda row: (row["methodology"] != "bpam", row["days"])
    ):
        figures[f"{row['methodology']} {row['tenor']}"] = as_text(row["rate"])
    for row in content.rows("bond_levels"):
        figures[f"{row['family']} {row['bucket']}"] = as_text(row["level"])
    return figures


def differences(before: Content | None, after: Content) -> list[Difference]:
    old, new = labelled(before) if before else {}, labelled(after)
    return [
        Difference(name, old.get(name, ""), new.get(name, ""))
        for name in old | new
        if old.get(name) != new.get(name)
    ]


def preview(proposal: Proposal) -> str:
    """What would change, as Markdown that also reads well in a terminal."""
    paragraphs = [f"Warning: {warning}" for warning in proposal.warnings]
    for revision in proposal.revisions:
        paragraphs += _revision_preview(revision)
    return "\n\n".join([*paragraphs, *proposal.consequences])


def _revision_preview(revision: DraftVersions) -> Iterator[str]:
    if not revision.drafts:
        yield f"{revision.benchmark}: no published figure changes."
        return
    last = revision.drafts[-1]
    days: dict[str, list[date]] = {"New version of": [], "Added": [], "Withdrawn": []}
    for each in revision.drafts:
        fate = "New version of" if each.publication_date in revision.replaced else "Added"
        days["Withdrawn" if each.kind == "withdrawal" else fate].append(each.publication_date)
    yield f"{revision.benchmark}. " + " ".join(
        f"{fate}: {_span(found)}." for fate, found in days.items() if found
    )
    rates = [
        (str(each.publication_date), _rate(revision.replaced.get(each.publication_date)), _rate(each.content))
        for each in revision.drafts
    ]
    if changed := [row for row in rates if row[1] != row[2]]:
        yield _table(("Published on", "Rate before", "Rate after"), changed[:_MOST_DAYS_LISTED])
        if len(changed) > _MOST_DAYS_LISTED:
            yield f"And {len(changed) - _MOST_DAYS_LISTED} more days."
    if last.kind != "withdrawal":
        found = differences(revision.replaced.get(last.publication_date), last.content)
        yield _table((f"On {last.publication_date}", "Before", "After"), found)


def _span(days: Sequence[date]) -> str:
    return str(days[0]) if len(days) == 1 else f"{len(days)} days, {days[0]} to {days[-1]}"


def _rate(content: Content | None) -> str:
    rows = content.rows("fixings") if content else []
    return "".join(f"{row['rate']}% for {row['reference_date']} ({row['origin']})" for row in rows)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = [headings, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
