# Base images made from Debian's packages, for a machine that reaches no registry. scripts/make-bases builds them.
# Each has as much of the official image's interface as docker-compose.yml uses.

FROM myor-base:debian AS python
COPY certificates /usr/local/share/ca-certificates/build
# The official image's pip is 24.0, which unlike Debian's does not trust the system's authorities.
# The base must not trust those of this machine either, so that the real Dockerfile has to add them.
RUN apt-get update && apt-get install -y --no-install-recommends python3-pip libpython3-dev netbase tzdata \
    && rm /usr/lib/python3*/EXTERNALLY-MANAGED && ln -s /usr/bin/python3 /usr/local/bin/python \
    && update-ca-certificates && pip install --no-cache-dir pip==24.0 \
    && rm -r /usr/local/share/ca-certificates/build /var/lib/apt/lists/* && update-ca-certificates --fresh

FROM myor-base:debian AS servers
RUN mkdir /etc/postgresql-common && echo "create_main_cluster = false" >/etc/postgresql-common/createcluster.conf \
    && apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        -o Dpkg::Options::=--force-confold postgresql-15 redis-server nginx slapd ldap-utils \
    && rm -r /var/lib/apt/lists/*

FROM servers AS haproxy
RUN apt-get update && apt-get install -y --no-install-recommends haproxy && rm -r /var/lib/apt/lists/*

FROM servers AS redis
RUN install -d -o redis -g redis /data
WORKDIR /data

FROM servers AS postgres
ENV PATH=/usr/lib/postgresql/15/bin:$PATH PGDATA=/var/lib/postgresql/data LANG=C.UTF-8
COPY postgres-entrypoint.sh /usr/local/bin/
RUN chmod a+rx /usr/local/bin/postgres-entrypoint.sh && install -d -o postgres -g postgres -m 700 $PGDATA
ENTRYPOINT ["postgres-entrypoint.sh"]
CMD ["postgres"]
STOPSIGNAL SIGINT
