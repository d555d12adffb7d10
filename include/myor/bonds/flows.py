"""What bonds still pay after a day, per 100 of face value."""

from dataclasses import dataclass, replace

import numpy as np

from myor.bonds.arrays import Days, Flags, Floats, Ints
from myor.bonds.terms import BondTerms

YEAR = np.timedelta64(365, "D")


@dataclass(frozen=True)
class IrregularCoupons:
    """For each irregular coupon, the amount above a regular half-year coupon. The next has `place` 0."""

    bond: Ints
    place: Ints
    amount: Floats


NO_IRREGULAR_COUPONS = IrregularCoupons(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


@dataclass(frozen=True)
class Flows:
    """Each bond pays `count` coupons, the first after `wait` periods, and par with the last.

    `simple` marks the bonds whose one remaining period is discounted at simple interest.
    """

    half_coupon: Floats
    count: Ints
    wait: Floats
    accrued: Floats
    simple: Flags
    extras: IrregularCoupons = NO_IRREGULAR_COUPONS

    @classmethod
    def after(cls, settle: Days | np.datetime64, terms: BondTerms) -> "Flows":
        """A payment on the settlement day itself goes to the seller."""
        half, count = terms.coupon / 2, terms.schedule.count_after(settle)
        start, end = terms.schedule.date(count), terms.schedule.date(count - 1)
        wait = (end - settle) / (end - start)
        accrued, next_coupon = half * (1 - wait), half.copy()
        odd = (settle < terms.first_coupon) & (half > 0)
        if odd.any():
            first = terms[odd]
            start[odd], end[odd] = first.issue_date, first.first_coupon
            count[odd] = first.schedule.count_after(first.first_coupon) + 1
            wait[odd] = _periods_to_first_coupon(np.broadcast_to(settle, odd.shape)[odd], first)
            next_coupon[odd] *= _periods_to_first_coupon(first.issue_date, first)
            accrued[odd] = next_coupon[odd] - half[odd] * wait[odd]
        count = np.maximum(count, 0)
        flows = cls(half, count, wait, accrued, terms.simple_end & (count == 1))
        if not (odd.any() or terms.by_days.any()):
            return flows
        next_coupon = np.where(terms.by_days, terms.coupon * ((end - start) / YEAR), next_coupon)
        accrued = np.where(terms.by_days, terms.coupon * ((settle - start) / YEAR), accrued)
        extras = _extras(terms, count, np.where(terms.by_days, count, odd), next_coupon)
        return replace(flows, accrued=accrued, extras=extras)

    def __getitem__(self, chosen: Flags | Ints) -> "Flows":
        extras = self.extras
        if len(extras.bond):
            picked, moved_to = np.arange(len(self.count))[chosen], np.full(len(self.count), -1)
            moved_to[picked] = np.arange(len(picked))
            kept = moved_to[extras.bond] >= 0
            extras = IrregularCoupons(moved_to[extras.bond[kept]], extras.place[kept], extras.amount[kept])
        count, wait, accrued = self.count[chosen], self.wait[chosen], self.accrued[chosen]
        return Flows(self.half_coupon[chosen], count, wait, accrued, self.simple[chosen], extras)

    @property
    def next_extra(self) -> Floats:
        """By how much the next coupon exceeds half a year's."""
        return self.by_bond(self.extras.amount * (self.extras.place == 0))

    def by_bond(self, of_extras: Floats) -> Floats:
        """Sums, for each bond, a value that is given for each irregular coupon."""
        return np.bincount(self.extras.bond, of_extras, len(self.count)).astype(float)


def _periods_to_first_coupon(day: Days, terms: BondTerms) -> Floats:
    """ACT/ACT (ICMA): each day counts as a share of the regular period that it would have been in."""
    later, earlier = terms.notional_dates()
    in_later = (terms.first_coupon - day) / (terms.first_coupon - later)
    return np.where(day >= later, in_later, 1 + (later - day) / (later - earlier))


def _extras(terms: BondTerms, count: Ints, irregular: Ints, next_coupon: Floats) -> IrregularCoupons:
    """The next `irregular` coupons of each bond. Those after the first accrue by ACT/365."""
    bond = np.repeat(np.arange(len(count)), irregular)
    place = np.arange(len(bond)) - (np.cumsum(irregular) - irregular)[bond]
    paid = terms.schedule[bond].date(count[bond] - 1 - place)
    by_the_day = terms.coupon[bond] * ((paid - np.roll(paid, 1)) / YEAR)
    return IrregularCoupons(
        bond, place, np.where(place == 0, next_coupon[bond], by_the_day) - terms.coupon[bond] / 2
    )
