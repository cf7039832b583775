global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: homeround
    authorization: {credentials_file: /etc/homeround/metrics-token}
    static_configs:
      - targets: ["homeround:8080"]
