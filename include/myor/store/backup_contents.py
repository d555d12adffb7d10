"""Tells myor's objects from those that a DBA has added, which our login may be unable to read or to restore."""

import re
from functools import cache

from psycopg2.extensions import connection as Connection  # noqa: N812

from myor.store.migrate import MIGRATIONS

SCHEMAS = ("ledger", "published", "serving")
# The record of migrations, which is in the database's default schema.
_YOYO_TABLES = ("_yoyo_migration", "_yoyo_log", "_yoyo_version", "yoyo_lock")
# A line of `pg_restore --list`. Its kind may be several words, and `-` stands for no schema.
_ENTRY = re.compile(
    r"^(?P<id>\d+); \d+ \d+ (?P<kind>[A-Z]+(?: [A-Z]+)*) (?P<schema>\S+) (?P<name>.*)\n"
    r"(?:;\tdepends on:(?P<needs>.*))?",
    re.MULTILINE,
)
# Objects that stand by themselves. Everything else, such as data, a constraint or a comment, follows its owner.
_NAMED_KINDS = ("TABLE", "VIEW", "FUNCTION", "PROCEDURE", "SEQUENCE", "TRIGGER", "TYPE", "DOMAIN")
_ATTACHED_KINDS = ("TABLE DATA", "SEQUENCE SET", "DEFAULT", "INDEX", "CONSTRAINT", "FK CONSTRAINT", "COMMENT")


def dump_selection(connection: Connection) -> list[str]:
    """Options for pg_dump. It cannot be given some schemas and also some tables, so the rest is excluded."""
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT nspname, relname FROM pg_namespace n
               LEFT JOIN pg_class ON n.oid = relnamespace AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
               WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'"""
        )
        found = cursor.fetchall()
    ours = {schema for schema, name in found if name and _is_ours(schema, name)}
    others = [f"{_quoted(s)}.{_quoted(name)}" for s, name in found if s in ours and not _is_ours(s, name)]
    return [
        *(f"--exclude-schema={_quoted(schema)}" for schema in sorted({schema for schema, _ in found} - ours)),
        *(f"--exclude-table={table}" for table in others),
        "--extension=plpgsql",  # This one is built in, so naming it leaves out every extension.
        *("--no-blobs", "--no-publications", "--no-subscriptions"),
    ]


def restore_selection(listing: str) -> str:
    """The list for `pg_restore --use-list`, from the output of `pg_restore --list --verbose`."""
    entries = list(_ENTRY.finditer(listing))
    left_out = {each["id"] for each in entries if not _may_be_ours(each)}
    schemas = {each["id"] for each in entries if each["kind"] == "SCHEMA"}

    def needs_one_left_out(entry: re.Match[str]) -> bool:
        needs = set((entry["needs"] or "").split())
        # The record of migrations is in a schema that is not ours, and that every database has.
        return bool(left_out & (needs if entry["kind"] == "COMMENT" else needs - schemas))

    while more := {each["id"] for each in entries if needs_one_left_out(each)} - left_out:
        left_out |= more
    return "".join(f"{each['id']};\n" for each in entries if each["id"] not in left_out)


def _may_be_ours(entry: re.Match[str]) -> bool:
    kind, schema, words = entry["kind"], entry["schema"], re.split(r"[ (]", entry["name"])
    if kind == "SCHEMA":
        return words[0] in SCHEMAS
    if kind in _NAMED_KINDS:
        return _is_ours(schema, words[1] if kind == "TRIGGER" else words[0])  # A trigger's table comes first.
    return kind in _ATTACHED_KINDS and bool(entry["needs"])


def _is_ours(schema: str, name: str) -> bool:
    """Ours are named in a migration, apart from a sequence, which is named after its table and column."""
    if schema not in SCHEMAS:
        return name in _YOYO_TABLES
    names = _names_in_migrations()
    return name in names or (name.endswith("_seq") and any(name.startswith(f"{each}_") for each in names))


@cache
def _names_in_migrations() -> set[str]:
    named = re.compile(rf"\b(?:(?:{'|'.join(SCHEMAS)})\.|TRIGGER |RENAME TO )(\w+)")
    return {name for path in MIGRATIONS.glob("*.sql") for name in named.findall(path.read_text("utf-8"))}


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
