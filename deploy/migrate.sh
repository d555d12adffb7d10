#!/bin/sh
# Runs once before the other services start: both schemas, and the UI's logins.
set -eu

airflow db migrate
myor db migrate

umask 077
printf '{"admin": "%s", "approver": "%s"}\n' "$ADMIN_PASSWORD" "$APPROVER_PASSWORD" \
    >"$AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE"
