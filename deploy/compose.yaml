# The steps are in docs/deployment.md.
name: homeround

services:
  homeround:
    build: {context: .., dockerfile: deploy/Dockerfile}
    environment:
      HOMEROUND_DB: postgresql://homeround:${POSTGRES_PASSWORD:?set it in deploy/.env}@postgres/homeround
      HOMEROUND_KAFKA: kafka:9092
    ports: ["127.0.0.1:8080:8080"]
    volumes: [homeround:/data]
    depends_on:
      postgres: {condition: service_healthy}
      kafka: {condition: service_started}
    stop_grace_period: 60s
    restart: unless-stopped

  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: homeround
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    healthcheck: {test: [CMD, pg_isready, -h, 127.0.0.1, -U, homeround], interval: 2s, retries: 30}
    volumes: [postgres:/var/lib/postgresql/data]
    restart: unless-stopped

  kafka:
    image: apache/kafka:3.9.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      # A client goes on to the address that its listener advertises, so the host needs its own.
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093,HOST://:9094
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092,HOST://127.0.0.1:9094
      KAFKA_INTER_BROKER_LISTENER_NAME: PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9094:9094"]
    volumes: [kafka:/var/lib/kafka/data]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - ./metrics-token:/etc/homeround/metrics-token:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:11.3.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/homeround.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/homeround.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/homeround.json:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

volumes: {homeround: {}, postgres: {}, kafka: {}, prometheus: {}, grafana: {}}
