# Airflow on CeleryExecutor with PostgreSQL, Redis and S3. docs/reference/deployment.md lists the variables.
name: kurain

x-environment: &environment
  AIRFLOW__CORE__EXECUTOR: CeleryExecutor
  AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "False"
  AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
  AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?see docs/reference/deployment.md}
  AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: admin:admin
  AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /home/kurain/airflow/passwords.json
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://airflow:${POSTGRES_PASSWORD:?see docs/reference/deployment.md}@postgres/airflow
  AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg://airflow:${POSTGRES_PASSWORD:?}@postgres/airflow
  AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?see docs/reference/deployment.md}@redis:6379/0
  AIRFLOW__CELERY__WORKER_CONCURRENCY: ${WORKER_CONCURRENCY:-2}
  AIRFLOW__API__BASE_URL: ${BASE_URL:-http://127.0.0.1:${PORT:-8080}}
  AIRFLOW__API__SECRET_KEY: ${API_SECRET_KEY:?see docs/reference/deployment.md}
  AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?see docs/reference/deployment.md}
  AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT: "60"
  KURAIN_BACKFILL_POOL: ${KURAIN_BACKFILL_POOL:-kurain_backfill}
  KURAIN_NOW_POOL:
  KURAIN_NOW_QUEUE:
  KURAIN_STORE_ROOT: s3://${BUCKET:-kurain}/stores
  AWS_ENDPOINT_URL: http://s3:8333
  AWS_DEFAULT_REGION: us-east-1
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?see docs/reference/deployment.md}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?see docs/reference/deployment.md}

x-airflow: &airflow
  image: kurain
  pull_policy: never
  environment: *environment
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - type: bind
      source: ${CAMPAIGNS:?set it to the folder that holds your campaigns}
      target: /campaigns
      read_only: true
      bind: {create_host_path: false}
    # Tasks' logs alone are shared, so that they outlive their worker.
    - logs:/home/kurain/airflow/logs
  depends_on:
    prepare: {condition: service_completed_successfully}

services:
  postgres:
    image: postgres:15-bookworm
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=airflow]
      interval: 5s
      retries: 24

  redis:
    image: redis:7.2-bookworm
    user: redis
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?}
    # On standard input, the password stays out of the list of processes.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        requirepass $$REDISCLI_AUTH
        END
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 24

  s3-certificates:
    image: kurain
    pull_policy: never
    network_mode: none
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      CERTIFICATES: /home/kurain/certificates
    command: [python, /opt/kurain/prepare.py, certificates]
    volumes: ["s3-certificates:/home/kurain/certificates"]

  # The image's entry point makes the volume its own, then drops root.
  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    environment:
      AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?}
      AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?}
      # S3's gRPC port takes admin calls, listens wherever S3 does, and cannot be turned off.
      # With these it asks each caller for a certificate that nobody has.
      WEED_GRPC_CA: /certificates/authority.pem
      WEED_GRPC_S3_CERT: /certificates/server.pem
      WEED_GRPC_S3_KEY: /certificates/server.key
      # Releases since September 2026 also want those calls signed with this.
      WEED_JWT_FILER_SIGNING_KEY: ${S3_SECRET_KEY:?}
    # Its other servers ask for no key, so S3 alone listens beyond the container's loopback.
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      - -master.volumePreallocate=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port=8333
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    volumes: ["s3:/data", "s3-certificates:/certificates:ro"]
    ports: ["${S3_ADDRESS:-127.0.0.1}:${S3_PORT:-8333}:8333"]
    depends_on:
      s3-certificates: {condition: service_completed_successfully}

  prepare:
    <<: *airflow
    pull_policy: build
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        TORCH_INDEX_URL: ${TORCH_INDEX_URL:?set it to the --index-url that PyTorch gives for its CPU builds}
    restart: "no"
    environment:
      <<: *environment
      WORKERS: ${WORKERS:-2}
    command: [sh, -c, "airflow db migrate && python /opt/kurain/prepare.py pool && python /opt/kurain/prepare.py bucket"]
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}
      s3: {condition: service_started}

  api-server:
    <<: *airflow
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?see docs/reference/deployment.md}
    command: [sh, -c, "python /opt/kurain/prepare.py login && exec airflow api-server"]
    ports: ["${ADDRESS:-127.0.0.1}:${PORT:-8080}:8080"]
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8080/api/v2/monitor/health', trust_env=False).raise_for_status()"]
      interval: 15s
      start_period: 2m

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]

  # Deletes old runs and task logs.
  upkeep:
    <<: *airflow
    command: [python, -m, kurain_airflow.upkeep, --own, --repeat]

  scheduler:
    <<: *airflow
    # Celery gets no more tasks than it has slots. In its queue they would lose their order, and time out.
    command:
      - sh
      - -c
      - AIRFLOW__CORE__PARALLELISM=$$((${WORKERS:-2} * ${WORKER_CONCURRENCY:-2})) exec airflow scheduler --skip-serve-logs
    # A task that starts before the API answers loses a try.
    depends_on:
      api-server: {condition: service_healthy}

  worker:
    <<: *airflow
    command: [airflow, celery, worker, --skip-serve-logs]
    # Those with no value are passed on only if they are set.
    environment:
      <<: *environment
      AIRFLOW_CONN_KURAIN_MAIL:
      AIRFLOW_CONN_KURAIN_WEBHOOK:
      KURAIN_ARPEGE_API_KEY:
      KURAIN_ARPEGE_APPLICATION_ID:
      KURAIN_ARPEGE_TOKEN:
      KURAIN_OPEN_METEO_API_KEY:
      KURAIN_SFTP_KEY_FILE:
      KURAIN_SFTP_KNOWN_HOSTS:
      KURAIN_SFTP_PASSWORD:
    deploy:
      replicas: ${WORKERS:-2}
    stop_grace_period: 2m
    depends_on:
      api-server: {condition: service_healthy}

volumes:
  logs:
  postgres:
  s3:
  s3-certificates:
