# Web and worker containers that share Redis and one volume. See docs/deployment.md.
x-app: &app
  build: .
  read_only: true
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  depends_on: [redis]
  volumes: ["store:/store"]
  # Those with no value are taken from the shell or from .env, if they are set there.
  environment:
    MORTALITY_EXPLORER_REDIS_URL: redis://redis:6379/0
    MORTALITY_EXPLORER_PASSWORD:
    MORTALITY_EXPLORER_USER_HEADER:
    MORTALITY_EXPLORER_PROXIES:
    MORTALITY_EXPLORER_HOSTS:
    MORTALITY_EXPLORER_PREFIX:
    WEB_CONCURRENCY: ${WEB_CONCURRENCY:-2}

services:
  web:
    <<: *app
    ports: ["127.0.0.1:8050:8050"]

  worker:
    <<: *app
    command: [mortality-explorer, worker]
    # It serves nothing. The web containers' /healthz says whether a worker is running.
    healthcheck:
      disable: true

  redis:
    image: redis:7.4-alpine
    command: [redis-server, --save, "", --maxmemory, 1gb, --maxmemory-policy, volatile-lru]
    read_only: true
    restart: unless-stopped

volumes:
  store:
