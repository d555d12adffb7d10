#!/bin/sh
# Runs before the other services start: both schemas, and the first two logins.
set -eu

airflow db migrate
myor db migrate

# Only while there is no login at all, so that one that was removed or given a new password stays so.
logins=$(airflow users list --output plain)
if ! echo "$logins" | grep -q '^ *[0-9][0-9]*  .*@'; then
    create() {
        airflow users create --username "$1" --role "$2" --password "$3" \
            --firstname "$1" --lastname shared --email "$1@myor.invalid"
    }
    create admin Admin "$ADMIN_PASSWORD"
    create approver User "$APPROVER_PASSWORD"
fi

# Without this right, Airflow leaves the console out of the navigation.
airflow roles add-perms Viewer User --action can_read --resource Plugins
