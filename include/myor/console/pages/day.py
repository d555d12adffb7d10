"""One day: its versions side by side, who made each and why, its files and its raw reply."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Request, Response

from myor.console.rendering import download, reading, render
from myor.errors import InputError
from myor.formatting import as_text
from myor.oversight.warnings import Action
from myor.publishing.changes.preview import labelled
from myor.publishing.current import load_published
from myor.publishing.exports.files import file_names
from myor.publishing.exports.files import render as render_files
from myor.publishing.publication import Publication, find_publication, versions_of
from myor.store import events, ledger
from myor.store.answers import answers_on

router = APIRouter()

Name = Annotated[str, Path(pattern=r"^[\w-]+$")]

_MOST_SHOWN_BYTES = 200_000


@router.get("/day/{benchmark}/{day}")
def day_page(request: Request, benchmark: Name, day: date) -> Response:
    with reading() as store:
        find_publication(store, benchmark, day)  # says what to do if there is none
        versions = versions_of(store, benchmark, day)
        figures = [labelled(each.content) for each in versions]
        names = dict.fromkeys(name for each in reversed(figures) for name in each)
        rate_for = next((each.fixing["reference_date"] for each in reversed(versions) if each.fixing), None)
        restatable = versions[-1].fixing and (  # bond indexes have no fixing, and no final time
            store.settings.clock() >= load_published(store, store.settings.benchmark(benchmark)).final_at(day)
        )
        restate = Action("restate", "Restate this day", {"reference_date": rate_for, "rate": None})
        return render(
            request,
            store,
            "day.html",
            benchmark=benchmark,
            day=day,
            versions=[each.version for each in versions],
            sources=[_sources(each) for each in versions],
            figures={name: [each.get(name, "") for each in figures] for name in names},
            files=[file_names(each.version) for each in versions],
            events=events.events_of_day(store, benchmark, day),
            answers=answers_on(store, benchmark, rate_for) if rate_for else [],
            actions=[restate] if restatable else [],
        )


def _sources(publication: Publication) -> dict[str, str]:
    """The checksums of the documents behind a version, by what they are."""
    found = {"Raw reply or file": publication.fixing["document"]} if publication.fixing else {}
    for row in publication.content.rows("bond_inputs"):
        found |= {"Securities": row["securities"], "Prices": row["prices"]}
    return {name: as_text(checksum) for name, checksum in found.items() if checksum}


@router.get("/day/{benchmark}/{day}/v{version}/{name}")
def version_file(benchmark: Name, day: date, version: int, name: str) -> Response:
    """Rendered from the ledger, so it works for days that have no folder."""
    with reading() as store:
        files = render_files(store, find_publication(store, benchmark, day, version).version)
    if name not in files:
        raise HTTPException(404)
    return download(f"{benchmark}-{day}-v{version}-{name}", files[name])


@router.get("/document/{sha256}")
def document_page(request: Request, sha256: str, raw: bool = False) -> Response:
    with reading() as store:
        document = ledger.find_document(store, sha256) if sha256.isalnum() else None
        if document is None:
            raise InputError("No reply or file has that checksum. Follow the link on a day's page.")
        if raw:
            return download(document.sha256, document.body)
        text = document.body[:_MOST_SHOWN_BYTES].decode("utf-8", "replace")
        return render(
            request,
            store,
            "document.html",
            document=document,
            text=text,
            cut=len(document.body) > _MOST_SHOWN_BYTES,
        )
