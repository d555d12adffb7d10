"""Interest on a loan, note or swap leg that pays a compounded overnight rate."""

from myor.rates.interest.calculator import Accrual, InterestCalculator
from myor.rates.interest.compounding import AccrualDay
from myor.rates.interest.terms import Loan

__all__ = ["Accrual", "AccrualDay", "InterestCalculator", "Loan"]
