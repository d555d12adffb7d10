# Turns docker-compose.yml into the demo, which scripts/compose-demo starts. Its name gives it volumes of its own.
name: myor-demo

services:
  postgres:
    ports: !reset []

  migrate:
    command: [sh, -c, "python -m myor.demo.containers prepare && sh /opt/myor/migrate.sh"]

  bnm:
    extends: { file: docker-compose.yml, service: dag-processor }
    command: [python, -m, myor.demo.containers, serve]
    healthcheck: { disable: true }
