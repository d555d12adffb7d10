"""Bond pricing and bond indexes. Pure: no I/O and no clock."""
