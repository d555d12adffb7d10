"""Logins to Airflow. With LDAP_URL they come from the directory, and otherwise from Airflow's own list."""

from os import environ

from flask_appbuilder.const import AUTH_LDAP

SESSION_COOKIE_SECURE = environ.get("MYOR_UI_URL", "").startswith("https:")

if environ.get("LDAP_URL"):
    _groups = {
        role: environ.get(f"LDAP_{name}_GROUP")
        for name, role in [("VIEWER", "Viewer"), ("OPERATOR", "User"), ("ADMIN", "Admin")]
    }

    AUTH_TYPE = AUTH_LDAP
    AUTH_LDAP_SERVER = environ["LDAP_URL"]
    # A password never crosses the network in clear: ldap:// is upgraded by StartTLS.
    AUTH_LDAP_USE_TLS = not AUTH_LDAP_SERVER.startswith("ldaps:")
    AUTH_LDAP_TLS_DEMAND = True
    AUTH_LDAP_TLS_CACERTFILE = "/etc/ssl/certs/ca-certificates.crt"
    AUTH_LDAP_BIND_USER = environ["LDAP_BIND_DN"]
    AUTH_LDAP_BIND_PASSWORD = environ["LDAP_BIND_PASSWORD"]
    AUTH_LDAP_SEARCH = environ["LDAP_SEARCH_BASE"]
    AUTH_LDAP_UID_FIELD = environ.get("LDAP_LOGIN_ATTRIBUTE") or "uid"
    # A directory takes "siti " for "siti", and Airflow would make it a second login, which could approve for the
    # first. Airflow lets no two logins share an e-mail address, so everyone must have one.
    AUTH_LDAP_SEARCH_FILTER = "(mail=*)"

    AUTH_USER_REGISTRATION = True
    AUTH_USER_REGISTRATION_ROLE = "Public"  # which has no rights
    AUTH_ROLES_SYNC_AT_LOGIN = True
    AUTH_ROLES_MAPPING = {
        group: [role for role, its in _groups.items() if its == group] for group in _groups.values() if group
    }
