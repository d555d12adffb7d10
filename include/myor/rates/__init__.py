"""Calendar, indexes, term rates and interest. Pure: no I/O and no clock."""
