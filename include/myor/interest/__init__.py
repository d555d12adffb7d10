"""Interest on a loan, note or swap leg that pays a compounded overnight rate."""

from myor.interest.calculator import Accrual, InterestCalculator
from myor.interest.explanation import AccrualDay
from myor.interest.term_kinds import PrincipalChange
from myor.interest.terms import Loan

__all__ = ["Accrual", "AccrualDay", "InterestCalculator", "Loan", "PrincipalChange"]
