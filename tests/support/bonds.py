"""A made-up bond market as files."""

from myor.demo.made_up_bonds import made_up_bonds


def write_made_up_bonds(folder, count, days, seed=0):
    """Writes `securities.csv` and `prices.csv`, and returns their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = folder / "securities.csv", folder / "prices.csv"
    for table, path in zip(made_up_bonds(count, days, seed), paths, strict=True):
        table.to_csv(path, index=False, lineterminator="\n")
    return paths
