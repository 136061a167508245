# A cluster on one machine: PostgreSQL, and nodes that speak only TLS. docs/cluster.md has the steps.
# There is no default secret. Set WARPLINE_TOKEN and POSTGRES_PASSWORD, or put them in a file .env.

services:
  postgres:
    image: postgres:15
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD to a secret of your own}
    volumes:
      - store:/var/lib/postgresql/data
      - ./docker/store.sql:/docker-entrypoint-initdb.d/store.sql:ro
    healthcheck:
      # Over TCP, since the image's first start has a passing server that listens only on a socket.
      test: [CMD, pg_isready, --host, postgres, --username, warpline]
      interval: 2s
      retries: 30
    restart: unless-stopped

  # Makes the cluster's authority once, and renews the nodes' certificate at each start. No other service has the
  # authority's key, and only the nodes have theirs.
  certs:
    build: .
    image: warpline
    command: [certs, --out, /srv/certs, --host, node, --node-out, /srv/node-certs, --client-out, /srv/client-certs]
    volumes:
      - certs:/srv/certs
      - node-certs:/srv/node-certs
      - client-certs:/srv/client-certs

  # Nodes find each other through the store, so any number of them will do: up --scale node=N.
  node:
    image: warpline
    pull_policy: never
    command: [node, --bind, "0.0.0.0:7700", --http, "0.0.0.0:7780"]
    environment:
      WARPLINE_TOKEN: ${WARPLINE_TOKEN:?Set WARPLINE_TOKEN to a secret of your own}
      WARPLINE_STORE: postgres://warpline@postgres:5432/warpline
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD to a secret of your own}
      WARPLINE_CERTS: /srv/certs
    volumes:
      - node-certs:/srv/certs:ro
    ports:
      # Any free port on the host's loopback; `docker compose port node 7780` tells which.
      - 127.0.0.1::7780
    depends_on:
      postgres:
        condition: service_healthy
      certs:
        condition: service_completed_successfully
    healthcheck:
      test: [CMD, curl, --fail, --silent, --noproxy, "*", --cacert, /srv/certs/ca.pem, "https://localhost:7780/healthz"]
      interval: 5s
      start_period: 60s
    # A node that is stopped first hands its work over, for up to warpline.cluster.drain-time.
    stop_grace_period: 130s
    restart: unless-stopped

  # The tool as a client: docker compose run --rm client run mm1 --cluster https://node:7780
  client:
    image: warpline
    pull_policy: never
    profiles: [client]
    command: [runs, --cluster, "https://node:7780"]
    environment:
      WARPLINE_TOKEN: ${WARPLINE_TOKEN:?Set WARPLINE_TOKEN to a secret of your own}
      WARPLINE_CERTS: /srv/certs
    volumes:
      - client-certs:/srv/certs:ro

volumes:
  store:
  certs:
  node-certs:
  client-certs:
