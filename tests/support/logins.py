"""Logins with the two released roles and nothing more, as a bank would make them."""

from urllib.parse import urlsplit

from tests.support.postgres import sql


def login_url(url, role="myor_reader"):
    """The same database, for a login whose only rights are the role's."""
    name, parts = f"a_{role}", urlsplit(url)
    if not sql(url, "SELECT 1 FROM pg_roles WHERE rolname = %s", name):
        sql(url, f"CREATE USER {name} PASSWORD 'secret-of-{role}' IN ROLE {role}")
    return parts._replace(netloc=f"{name}:secret-of-{role}@{parts.netloc.rpartition('@')[2]}").geturl()
