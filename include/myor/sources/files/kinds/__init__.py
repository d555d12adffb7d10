"""What each kind of file means: rates, loans, bonds, holidays and a publisher's figures."""
