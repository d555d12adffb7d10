"""Bond pricing and bond indexes. Pure: no I/O and no clock."""

from myor.bonds.close import BondClose
from myor.bonds.indexes import BondIndexes, compute_bond_indexes
from myor.bonds.pricing import price_bonds

__all__ = ["BondClose", "BondIndexes", "compute_bond_indexes", "price_bonds"]
