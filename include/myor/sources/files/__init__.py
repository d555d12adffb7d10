"""Users' files: one reader of tables (`table.py`), and what each kind of file means."""
