global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # Compose's name for the service gives the address of each replica.
  - job_name: worker
    dns_sd_configs:
      - { names: [worker], type: A, port: 9100, refresh_interval: 15s }
  - job_name: api
    static_configs:
      - targets: ["api:9100"]
  - job_name: gateway
    file_sd_configs:
      - files: [gateways.yml]
