"""What `myor doctor` asks of the database server."""

from dataclasses import dataclass
from datetime import datetime

from myor.store.database import Store


@dataclass(frozen=True)
class ServerFacts:
    version: str
    user: str
    now: datetime
    is_read_only: bool
    may_append: bool


def server_facts(store: Store) -> ServerFacts:
    (row,) = store.rows(
        """SELECT split_part(current_setting('server_version'), ' ', 1) AS version, current_user AS user,
                  clock_timestamp() AS now, current_setting('transaction_read_only')::boolean AS is_read_only,
                  has_table_privilege('ledger.versions', 'INSERT') AS may_append"""
    )
    return ServerFacts(**row)
