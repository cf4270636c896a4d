# Scrapes one service and loads its alert rules. Merge it into your own file.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: creditstream
    static_configs:
      - targets: ["127.0.0.1:8350"]
    # Needed when the service has an http_token, as it has under Compose.
    # authorization:
    #   credentials_file: /etc/prometheus/creditstream.token
