"""Users' files: `formats/` reads them, `tables/` finds the rows, `cells/` the values, and `kinds/` their meaning."""
