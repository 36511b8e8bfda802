# A whole Prometheus configuration for one gateway. In an existing one, add the rule file and the job.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: rtugate # alerts.yml and the dashboard look for this name
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9502"]
