"""The Airflow DAG that delivers each publication to the consumers."""

from datetime import timedelta

from airflow.sdk import AssetAny

from myor import dag_names
from myor.orchestration import delivery
from myor.orchestration.dag_factory import myor_dag, optional_text
from myor.orchestration.tasks import asset
from myor.settings import load_settings
from myor.store.ledger import BONDS

NOTES = """
Sends each consumer in consumers.toml the figures that it does not have yet.

It runs after each publication. The watchdog also starts it when a day becomes final, and every minute while a
delivery is still owed.

Trigger it to send what is owed now, to send a delivery again, or to confirm that a consumer has deleted a day.

When a task is red, the other consumers have still been served:

- `send_files`: the log names each consumer that failed, and says why. So does the console's Consumers page. An
  alert goes out after ten minutes, or at once if a template is wrong or a consumer must delete a withdrawn day.
- `send_revision_notices`: the mail server did not take an e-mail about a revision. The log names the address.
"""

form = {
    "consumer": optional_text("Consumer", "Serve only this consumer."),
    "again": optional_text("Send again", "The change id of a delivery to repeat.", pattern=r"^\d{0,18}$"),
    "deleted": optional_text(
        "Deleted days",
        "Withdrawn publication dates that this consumer has deleted by hand, separated by spaces.",
        pattern=r"^(\d{4}-\d\d-\d\d ?)*$",
    ),
}
settings = load_settings()
published = AssetAny(*map(asset, [*(each.name for each in settings.published_benchmarks()), BONDS]))
has_consumers = settings.consumers or settings.consumers_file.exists()
# One run may be waiting for a dead consumer, so a second serves the next publication.
# The time-out frees the place of a run that is frozen.
with myor_dag(
    dag_names.DELIVER,
    NOTES,
    schedule=published if has_consumers else None,
    form=form,
    max_active_runs=2,
    dagrun_timeout=timedelta(minutes=10),
):
    delivery.send_files()
    delivery.send_revision_notices()
