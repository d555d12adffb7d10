"""Interest on a loan, note or swap leg that pays a compounded overnight rate."""

from myor.interest.accrual import Accrual
from myor.interest.calculator import InterestCalculator
from myor.interest.explanation import AccrualDay
from myor.interest.terms import Loan, PrincipalChange

__all__ = ["Accrual", "AccrualDay", "InterestCalculator", "Loan", "PrincipalChange"]
