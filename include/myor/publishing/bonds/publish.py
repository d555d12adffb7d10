"""One attempt at the bond indexes: every day that has its files, and every day whose files were corrected."""

from dataclasses import asdict, replace
from datetime import date
from typing import Any

from myor.document import Document
from myor.errors import InputError, MyorError, NotPublishedYet, PublicationRefused, Reported, some_of
from myor.formatting import one_line
from myor.publishing.bonds import figures
from myor.publishing.bonds.inbox import BondMethod, DayFiles, day_files, inbox_days, with_settings_hint
from myor.publishing.bonds.status import bond_status
from myor.publishing.current import stored_calendar
from myor.publishing.figures import calendar_inputs
from myor.publishing.outcome import Outcome, republished_events
from myor.store import events, ledger
from myor.store.bonds import input_checksums, recorded_inputs
from myor.store.database import Store
from myor.store.events import Event
from myor.store.ledger import BONDS, Authority, Content, Draft, VersionKind


def publish_bonds(
    store: Store, authority: Authority, *, carry_forward: bool = False, note: str | None = None
) -> Outcome:
    """Stops at the first day that cannot be computed. A correction applies to all later days, or to none."""
    with store.locked(BONDS):
        if bond_status(store) is None:
            return Outcome(
                notes=[f"There are no bond files in {store.settings.inbox}, so there is nothing to publish."]
            )
        run = _BondRun(store, carry_forward, note)
        stop = run.compute()
        written = ledger.append(store, BONDS, run.drafts, run.inputs, authority)
        for event in [*run.events, *republished_events(BONDS, written)]:
            events.record(store, event, authority.run_id)
        stop = stop or _still_missing(store, authority)
    notes = [] if written or stop else ["The bond indexes are already published, and nothing has changed."]
    return Outcome(written, notes, list(dict.fromkeys(run.warnings)), stop)


def _still_missing(store: Store, authority: Authority) -> MyorError | None:
    status = bond_status(store)
    if status and status.late:
        events.record(store, status.late, authority.run_id)
        return Reported(status.late.message)
    if status and status.state == "waiting":
        folder = store.settings.inbox / str(status.next_day)
        return NotPublishedYet(f"The securities and prices files are not in {folder} yet.")
    return None


class _BondRun:
    def __init__(self, store: Store, carry_forward: bool, note: str | None) -> None:
        self.store, self.carry_forward, self.note = store, carry_forward, note
        self.drafts: list[Draft] = []
        self.events: list[Event] = []
        self.warnings: list[str] = []
        settings = store.settings
        self.calendar, self.today = stored_calendar(self.store, BONDS), settings.clock().date()
        versions = ledger.current_versions(self.store, BONDS)
        self.published = {day: each for day, each in versions.items() if each.kind != "withdrawal"}
        self.known = set(versions)
        self.base = min(self.published or inbox_days(settings.inbox))
        # The calendar is recorded a week ahead, because the Composite is due on the week's last business day.
        self.inputs: dict[str, Any] = calendar_inputs(
            self.calendar, min(self.base, self.today), self.calendar.add(self.today, 5)
        ) | {
            "date_order": settings.bonds_date_order,
            "decimal": settings.bonds_decimal,
            "methods": {},
        }

    def compute(self) -> MyorError | None:
        """Fills `drafts`, and returns what stopped a new day."""
        first = self._first_day_to_compute()
        before = max((day for day in self.published if day < first), default=None)
        opening = figures.stored_document(self.store, self._stored(before), "close") if before else None
        last_published = max(self.published, default=date.min)
        open_days = self.calendar.business_days(first, self.today)
        self.warnings += self._unread_folders(first)
        for day in sorted({*open_days, *(each for each in self.published if each >= first)}):
            if closed := self.calendar.why_closed(day):
                self.drafts.append(Draft(day, "withdrawal", f"{day} closed: {closed}", Content({})))
                continue
            try:
                files = self._files(day)
                if files is None and day < last_published:
                    raise InputError(
                        f"{day} is now a business day, so its files are needed in {self.store.settings.inbox}."
                    )
                if files is None:
                    return None
                opening = self._draft(day, files, opening)
            except InputError as error:
                if day <= last_published:
                    raise PublicationRefused(
                        f"No bond index was changed. {with_settings_hint(str(error))}"
                    ) from None
                return PublicationRefused(
                    f"The bond indexes of {day} are not published. {with_settings_hint(str(error))}"
                )
        return None

    def _unread_folders(self, first: date) -> list[str]:
        days = inbox_days(self.store.settings.inbox)
        unread = {
            f"it is dated before the base, {self.base}": [day for day in days if day < self.base],
            "the market was closed": [
                day for day in days if first <= day <= self.today and self.calendar.why_closed(day)
            ],
        }
        return [
            f"The inbox folder of {some_of(each)} is not read, because {why}."
            for why, each in unread.items()
            if each
        ]

    def _first_day_to_compute(self) -> date:
        """The last day is always computed again, since a holiday declared after it may end its week."""
        if not self.published:
            return self.base
        corrected = [
            day
            for day, checksums in input_checksums(self.store).items()
            if (files := day_files(self.store.settings.inbox, day))
            and [each.sha256 for each in files] != checksums
        ]
        last = max(self.published)
        moved = set(self.calendar.business_days(self.base, last)) ^ set(self.published)
        return max(self.base, min([last, *corrected, *(self.calendar.add(day, -1) for day in moved)]))

    def _files(self, day: date) -> DayFiles | None:
        """From the inbox, or as they were stored if they have been cleared away."""
        files = day_files(self.store.settings.inbox, day)
        if files is None and day in self.published:
            return figures.stored_files(self.store, self._stored(day))
        return files

    def _draft(self, day: date, files: DayFiles, opening: Document | None) -> Document:
        """Drafts the day unless its published version is still right, and returns its close."""
        stored = self._stored(day) if day in self.published else None
        same_files = stored is not None and figures.was_computed_from(stored, files)
        allowed = self.carry_forward or bool(stored and same_files and figures.was_carried(stored))
        method = self._method(day, same_files)
        recorded = {str(day): asdict(method)}
        computed = figures.compute_day(day, files, opening, self.inputs | {"methods": recorded}, allowed)
        if computed.made_up and not self.store.rehearsal:
            raise InputError(
                "The files hold a made-up portfolio, which a live database never takes. Remove them."
            )
        if stored and same_files and not any(figures.differing_rows(stored, computed.content)):
            return figures.stored_document(self.store, stored, "close")

        kind: VersionKind = "republication" if day in self.known else "original"
        reason = "From corrected files" if stored else "From the inbox"
        if same_files:
            reason = "Recomputed after an earlier day or the calendar changed"
        reason += "".join(
            f" ({one_line(remark)})"
            for remark in (
                self.note,
                method.last_period == "simple" and "last coupon periods at simple interest",
                computed.made_up and "a MADE-UP portfolio",
            )
            if remark
        )
        ledger.keep_documents(self.store, [*files, computed.close])
        self.drafts.append(Draft(day, kind, reason, computed.content))
        self.inputs["methods"] |= recorded
        self.warnings += map(with_settings_hint, computed.warnings)
        if figures.was_carried(computed.content):
            message = (
                f"The bond indexes of {day} carry a yield forward. Correct the prices file when you can."
            )
            self.events.append(Event(BONDS, day, "carried_forward", message))
        return computed.close

    def _method(self, day: date, same_files: bool) -> BondMethod:
        """A new pricing setting applies only to new days. Corrected files are read with today's column settings."""
        current = BondMethod.of(self.store.settings)
        if day not in self.published:
            return current
        own = BondMethod.recorded(recorded_inputs(self.store, day), day)
        return own if same_files else replace(current, last_period=own.last_period)

    def _stored(self, day: date) -> Content:
        return ledger.contents(self.store, BONDS, [self.published[day]])[day]
