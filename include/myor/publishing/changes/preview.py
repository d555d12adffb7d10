"""A version's rows as labelled figures, for previews and comparisons."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

from myor.formatting import as_text
from myor.publishing.changes.proposal import DraftVersions, Proposal
from myor.publishing.publication import series_name
from myor.store.ledger import Content

_MOST_DAYS_LISTED = 12


def labelled(content: Content) -> dict[str, str]:
    """Every figure of a publication under a name that an operator would use."""
    figures: dict[str, str] = {}
    for row in content.rows("fixings"):
        names = "reference_date", "rate", "volume", "origin"
        figures |= {name.replace("_", " "): as_text(row[name]) for name in names}
    indexes, terms = content.rows("indexes"), content.rows("term_rates")
    for row in sorted(
        indexes, key=lambda row: (row["lookback"], row["method"], row["methodology"] != "bpam")
    ):
        name = f"{row['methodology']} {series_name(row)} on {row['index_date']}"
        figures[name] = as_text(row["value_full"])
    for row in sorted(terms, key=lambda row: (row["methodology"] != "bpam", row["days"])):
        figures[f"{row['methodology']} {row['tenor']}"] = as_text(row["rate"])
    for row in content.rows("bond_levels"):
        figures[f"{row['family']} {row['bucket']}"] = as_text(row["level"])
    return figures


def preview(proposal: Proposal) -> str:
    """What would change, as Markdown that also reads well in a terminal."""
    paragraphs = [f"Warning: {warning}" for warning in proposal.warnings]
    for revision in proposal.revisions:
        paragraphs += _revision_preview(revision)
    return "\n\n".join([*paragraphs, *proposal.consequences])


def shows_the_same(proposal: Proposal, title: str, text: str) -> bool:
    """Whether it has the figures of a preview in another release's words, and no warning which that one lacks."""

    def figures(title: str, text: str) -> list[str]:
        return re.findall(r"\d[\d.-]*", " ".join([title, *re.findall(r"^\|.*", text, re.MULTILINE)]))

    is_warned = all(warning in text for warning in proposal.warnings)
    return is_warned and figures(title, text) == figures(proposal.title, preview(proposal))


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
        old, new = labelled(revision.replaced.get(last.publication_date, Content({}))), labelled(last.content)
        rows = ((name, old.get(name, ""), new.get(name, "")) for name in old | new)
        found = [row for row in rows if row[1] != row[2]]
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
