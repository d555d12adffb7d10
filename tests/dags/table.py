"""Writes the table of DAGs in docs/dags.md. Run it as `python -m tests.dags.table` after you change a DAG."""

import os
import re
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/dags.md"


def with_table(page, dags):
    """The last column is the sentence of each DAG's notes that starts a line with `Trigger it`."""
    rows = ["| DAG id | Title | Schedule | Trigger it |", "|---|---|---|---|"]
    for name, dag in sorted(dags.items()):
        (when,) = re.findall(r"^Trigger it (.*?)\.(?:\s|$)", dag.doc_md, re.M | re.S)
        rows.append(
            f"| `{name}` | {dag.dag_display_name} | {_schedule(dag.timetable)} | {' '.join(when.split())} |"
        )
    return re.sub(r"(?m)^\| DAG id .*\n(\|.*\n)*", lambda _: "\n".join(rows) + "\n", page)


def _schedule(timetable):
    if times := getattr(timetable, "times", None):
        return ", ".join(f"{each:%H:%M}" for each in times)
    if expression := getattr(timetable, "expression", None):
        minute, hour, *days = expression.split()
        assert days == ["*"] * 3
        return f"{hour:0>2}:{minute} every day"
    return "Assets" if getattr(timetable, "asset_condition", None) else "None"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            AIRFLOW_HOME=folder, MYOR_HOME=folder, AIRFLOW__CORE__PLUGINS_FOLDER=str(ROOT / "plugins")
        )
        from airflow.dag_processing.dagbag import DagBag

        PAGE.write_text(with_table(PAGE.read_text(), DagBag(ROOT / "dags").dags))
