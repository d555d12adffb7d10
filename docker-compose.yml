# `make .env` generates the passwords. docs/deployment.md says what has and has not been run.
name: myor

x-proxy: &proxy
  HTTPS_PROXY: "${HTTPS_PROXY:-}"
  NO_PROXY: "127.0.0.1,localhost,api-server,balancer,${NO_PROXY:-}"

x-build: &build
  <<: *proxy
  PYTHON_IMAGE:
  POSTGRES_IMAGE:
  HAPROXY_IMAGE:

# Of several hosts, every connection goes to the one that is the primary at that moment.
x-postgres: &postgres
  PGHOST: ${POSTGRES_HOSTS:-postgres}
  PGPORT: ${POSTGRES_PORT:-5432}
  PGTARGETSESSIONATTRS: read-write
  PGCONNECT_TIMEOUT: "5"

x-environment: &environment
  <<: [*proxy, *postgres]
  # A scheduler that is frozen or cut off would otherwise keep its locks, and stop the other one.
  PGOPTIONS: -c idle_in_transaction_session_timeout=45s
  # The public authorities, and those in deploy/certificates.
  REQUESTS_CA_BUNDLE: /etc/ssl/certs/ca-certificates.crt
  # deploy/image/config/airflow_local_settings.py says what the second is for.
  AIRFLOW__CORE__EXECUTOR: CeleryExecutor,LocalExecutor
  AIRFLOW__CORE__PARALLELISM: "8"
  AIRFLOW__CORE__DAGS_FOLDER: /opt/myor/dags
  AIRFLOW__CORE__PLUGINS_FOLDER: /opt/myor/plugins
  AIRFLOW__CORE__LOAD_EXAMPLES: "false"
  AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
  AIRFLOW__CORE__DEFAULT_TIMEZONE: Asia/Kuala_Lumpur
  AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run make .env}
  AIRFLOW__CORE__AUTH_MANAGER: airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager
  AIRFLOW__FAB__CONFIG_FILE: /opt/myor/config/webserver_config.py
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: &metadata postgresql+psycopg2://airflow:${AIRFLOW_DB_PASSWORD:?run make .env}@/airflow
  # Without such limits, a connection to a silent server waits for a quarter of an hour.
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONNECT_ARGS: myor.store.time_limits.CONNECTION_LIMITS
  AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg2://airflow:${AIRFLOW_DB_PASSWORD:?run make .env}@/airflow?tcp_user_timeout=15000&keepalives_idle=5&keepalives_interval=5
  AIRFLOW__CELERY__EXTRA_CELERY_CONFIG: >-
    {"broker_transport_options": {"socket_timeout": 10, "socket_connect_timeout": 5, "visibility_timeout": 86400}}
  AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?run make .env}@redis:6379/0
  AIRFLOW__CELERY__WORKER_CONCURRENCY: "2"
  AIRFLOW__API__BASE_URL: ${MYOR_UI_URL:-http://127.0.0.1:8080}
  AIRFLOW__API__SECRET_KEY: ${API_SECRET:?run make .env}
  AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?run make .env}
  AIRFLOW__WORKERS__MIN_HEARTBEAT_INTERVAL: "1"
  # A lost worker's task is retried after this long. Airflow's five minutes would miss the due time.
  AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: "30"
  AIRFLOW__SCHEDULER__ORPHANED_TASKS_CHECK_INTERVAL: "15"
  # This role can read and append. It does not own the tables, so it cannot lift their protection.
  MYOR_DATABASE_URL: postgresql://myor_pipeline:${PIPELINE_DB_PASSWORD:?run make .env}@${POSTGRES_HOSTS:-postgres}/myor?target_session_attrs=read-write
  MYOR_UI_URL: ${MYOR_UI_URL:-http://127.0.0.1:8080}
  MYOR_AIRFLOW_DATABASE_URL: *metadata
  MYOR_ALERT_URLS: "${MYOR_ALERT_URLS:-}"
  MYOR_ALERT_WEBHOOK_URL: "${MYOR_ALERT_WEBHOOK_URL:-}"
  MYOR_ALERT_SMTP_URL: "${MYOR_ALERT_SMTP_URL:-}"
  MYOR_ALERT_FROM: "${MYOR_ALERT_FROM:-}"
  MYOR_ALERT_TO: "${MYOR_ALERT_TO:-}"
  MYOR_HEARTBEAT_URL: "${MYOR_HEARTBEAT_URL:-}"

x-checks: &checks
  interval: 30s
  timeout: 30s
  retries: 3
  start_period: 60s

# Docker would let a container's log grow without end.
x-logging: &logging
  driver: local
  options: { max-size: 10m, max-file: "5" }

x-airflow: &airflow
  image: ${COMPOSE_PROJECT_NAME}-services
  pull_policy: never # `migrate` builds it
  logging: *logging
  user: "50000"
  init: true
  restart: unless-stopped
  environment: *environment
  # For any other variable, such as a consumer's password.
  env_file: [{ path: "${SERVICES_ENV_FILE:-myor.env}", required: false }]
  volumes:
    - state:/var/lib/myor
    - logs:/opt/airflow/logs
    - backups:/var/lib/myor/backups
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }
  deploy: { replicas: 2 }

services:
  postgres:
    build: { context: ., target: postgres, args: *build }
    logging: *logging
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make .env}
      POSTGRES_INITDB_ARGS: --data-checksums
      AIRFLOW_DB_PASSWORD: ${AIRFLOW_DB_PASSWORD:?run make .env}
      OWNER_DB_PASSWORD: ${OWNER_DB_PASSWORD:?run make .env}
      PIPELINE_DB_PASSWORD: ${PIPELINE_DB_PASSWORD:?run make .env}
      READER_DB_PASSWORD: ${READER_DB_PASSWORD:?run make .env}
    ports: ["127.0.0.1:5432:5432"]
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      <<: *checks
      # Over TCP, which the server does not offer until its first-time set-up has ended.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 5s

  redis:
    image: ${REDIS_IMAGE:-redis:7.4.12-bookworm}
    logging: *logging
    user: redis
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?run make .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run make .env}
    volumes: [queue:/data]
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  migrate:
    <<: *airflow
    build: { context: ., target: myor, args: *build }
    restart: "no"
    deploy: { replicas: 1 }
    command: [sh, /opt/myor/migrate.sh]
    environment:
      <<: *environment
      PGOPTIONS: ""
      MYOR_DATABASE_URL: postgresql://myor_owner:${OWNER_DB_PASSWORD:?run make .env}@${POSTGRES_HOSTS:-postgres}/myor?target_session_attrs=read-write
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?run make .env}
      APPROVER_PASSWORD: ${APPROVER_PASSWORD:?run make .env}
    depends_on:
      postgres: { condition: service_healthy }

  balancer:
    build: { context: ., target: balancer, args: *build }
    logging: *logging
    user: haproxy
    init: true
    restart: unless-stopped
    command: [haproxy, -db, -f, /etc/myor-haproxy.cfg]
    ports: ["127.0.0.1:${UI_PORT:-8080}:8080", "127.0.0.1:${API_PORT:-8642}:8642"]
    # In an upgrade from release 0.1.0, these two give up the ports first.
    depends_on: [api-server, serve]
    healthcheck:
      <<: *checks
      test:
        - CMD
        - bash
        - -c
        - exec 3<>/dev/tcp/127.0.0.1/8080 && printf 'GET /balancer-health HTTP/1.0\r\n\r\n' >&3 && grep -q ' 200 ' <&3

  api-server:
    <<: *airflow
    command: [airflow, api-server, --proxy-headers]
    environment:
      <<: *environment
      FORWARDED_ALLOW_IPS: "*" # only the balancer and the stack's own services reach it
      LDAP_URL: "${LDAP_URL:-}"
      LDAP_BIND_DN: "${LDAP_BIND_DN:-}"
      LDAP_BIND_PASSWORD: "${LDAP_BIND_PASSWORD:-}"
      LDAP_SEARCH_BASE: "${LDAP_SEARCH_BASE:-}"
      LDAP_LOGIN_ATTRIBUTE: "${LDAP_LOGIN_ATTRIBUTE:-}"
      LDAP_VIEWER_GROUP: "${LDAP_VIEWER_GROUP:-}"
      LDAP_OPERATOR_GROUP: "${LDAP_OPERATOR_GROUP:-}"
      LDAP_ADMIN_GROUP: "${LDAP_ADMIN_GROUP:-}"
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/api/v2/version')"]

  serve:
    <<: *airflow
    command: [myor, serve, --host, 0.0.0.0, --port, "8642"]
    # It faces consumers, so it has none of Airflow's secrets and a role that can only read `published`.
    env_file: []
    environment:
      <<: *postgres
      FORWARDED_ALLOW_IPS: "*"
      MYOR_DATABASE_URL: postgresql://myor_reader:${READER_DB_PASSWORD:?run make .env}@${POSTGRES_HOSTS:-postgres}/myor?target_session_attrs=read-write
      MYOR_API_TOKENS: ${MYOR_API_TOKENS:?run make .env}
      MYOR_API_PATH: "${MYOR_API_PATH:-}"
      MYOR_API_PUBLIC: "${MYOR_API_PUBLIC:-}"
    volumes: ["state:/var/lib/myor:ro"]
    depends_on:
      migrate: { condition: service_completed_successfully }
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8642/healthz')"]

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    environment:
      <<: *environment
      EXECUTION_API_HOST: api-server # its own tasks must not need the balancer
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    deploy: { replicas: 1 } # while it is away, the DAGs run as it last read them
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  triggerer:
    <<: *airflow
    command: [airflow, triggerer, --skip-serve-logs]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, TriggererJob, --local]

  worker:
    <<: *airflow
    # Docker empties /dev/shm at each start. A pid file that outlived a kill would stop the worker from starting.
    command: [airflow, celery, worker, --skip-serve-logs, --pid, /dev/shm/worker.pid]
    healthcheck:
      <<: *checks
      test:
        - CMD-SHELL
        - celery --app airflow.providers.celery.executors.celery_executor.app inspect ping --destination "celery@$$HOSTNAME"

volumes:
  database:
  queue:
  state:
  logs:
  backups:
