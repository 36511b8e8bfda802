# A whole Prometheus configuration for one gateway. In an existing one, add the rule file and the jobs.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: rtugate # alerts.yml and the dashboard look for this name
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9502"]

  - job_name: rtugate-values # and for this one; each scrape reads a device that has a map
    scrape_interval: 15s
    http_sd_configs:
      - url: http://127.0.0.1:9502/values/targets # the same host and port as above
        refresh_interval: 15s
