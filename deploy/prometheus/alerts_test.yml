# For `promtool test rules`. Beside what must alert, the cases have what must not.
rule_files: [alerts.yml]

tests:
  - name: a gateway that stays away, and one that only restarts
    interval: 1m
    input_series:
      - { series: 'up{job="rtugate", instance="a"}', values: "1 0x9" }
      - { series: 'up{job="rtugate", instance="b"}', values: "1 1 1 0 1x5" }
    alert_rule_test:
      - { eval_time: 2m, alertname: RtugateDown }
      - eval_time: 3m
        alertname: RtugateDown
        exp_alerts:
          - exp_labels: { job: rtugate, instance: a, severity: critical }
            exp_annotations:
              summary: "The gateway a cannot be scraped. See: systemctl status rtugate"

  - name: a line that is down does not alert for its devices too
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{line="a"}', values: "0x10" }
      - { series: 'rtugate_line_up{line="b"}', values: "1x10" }
      - { series: 'rtugate_device_up{line="a", address="1"}', values: "0x10" }
      - { series: 'rtugate_device_info{line="a", address="1", name="boiler"}', values: "1x10" }
    alert_rule_test:
      - { eval_time: 10m, alertname: RtugateDeviceDown }
      - eval_time: 10m
        alertname: RtugateLineDown
        exp_alerts:
          - exp_labels: { line: a, severity: critical }
            exp_annotations:
              summary: "The port of line a cannot be opened. The status page says why."

  - name: a serial listener whose port is down
    interval: 1m
    input_series:
      - { series: 'rtugate_listener_up{listener="a"}', values: "0x10" }
      - { series: 'rtugate_listener_up{listener="b"}', values: "1x10" }
    alert_rule_test:
      - eval_time: 10m
        alertname: RtugateListenerDown
        exp_alerts:
          - exp_labels: { listener: a, severity: critical }
            exp_annotations:
              summary: "The port of listener a cannot be opened. The status page says why."

  - name: devices that are silent (1), always late (2), asked once (3), or fail now and then (4)
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{line="a"}', values: "1x10" }
      - { series: 'rtugate_device_up{line="a", address="1"}', values: "0x10" }
      - { series: 'rtugate_device_up{line="a", address="2"}', values: "1x10" }
      - { series: 'rtugate_device_up{line="a", address="3"}', values: "0x10" }
      - { series: 'rtugate_device_up{line="a", address="4"}', values: "1x10" }
      - { series: 'rtugate_device_info{line="a", address="1", name="boiler"}', values: "1x10" }
      - { series: 'rtugate_device_info{line="a", address="4", name="pump"}', values: "1x10" }
      - { series: 'rtugate_requests_total{line="a", address="2", outcome="timeout"}', values: "0+6x10" }
      - { series: 'rtugate_requests_total{line="a", address="3", outcome="timeout"}', values: "0 1x9" }
      - { series: 'rtugate_requests_total{line="a", address="4", outcome="timeout"}', values: "0+1x10" }
      - { series: 'rtugate_requests_total{line="a", address="4", outcome="ok"}', values: "0+5x10" }
    alert_rule_test:
      - { eval_time: 4m, alertname: RtugateDeviceDown }
      - eval_time: 6m
        alertname: RtugateDeviceDown
        exp_alerts:
          - exp_labels: { line: a, address: "1", name: boiler, severity: warning }
            exp_annotations: { summary: "Address 1 (boiler) on line a does not answer." }
          - exp_labels: { line: a, address: "2", severity: warning }
            exp_annotations: { summary: "Address 2 on line a does not answer." }

  - name: a device whose replies can never be told from late ones
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{line="a"}', values: "1x10" }
      - { series: 'rtugate_device_up{line="a", address="1"}', values: "1x10" }
      - { series: 'rtugate_requests_total{line="a", address="1", outcome="doubtful"}', values: "0+6x10" }
    alert_rule_test:
      - eval_time: 6m
        alertname: RtugateDeviceDown
        exp_alerts:
          - exp_labels: { line: a, address: "1", severity: warning }
            exp_annotations: { summary: "Address 1 on line a does not answer." }

  - name: damaged replies over and under one in a hundred
    interval: 1m
    input_series:
      - { series: 'rtugate_transactions_total{line="a"}', values: "0+1000x30" }
      - { series: 'rtugate_transactions_total{line="b"}', values: "0+1000x30" }
      - { series: 'rtugate_damaged_replies_total{line="a", address="1"}', values: "0+10x30" }
      - { series: 'rtugate_damaged_replies_total{line="a", address="2"}', values: "0+10x30" }
      - { series: 'rtugate_damaged_replies_total{line="b", address="1"}', values: "0+5x30" }
    alert_rule_test:
      - eval_time: 30m
        alertname: RtugateDamagedReplies
        exp_alerts:
          - exp_labels: { line: a, severity: warning }
            exp_annotations:
              summary: "2% of the replies on line a are damaged. Check termination and bias."

  - name: a saturated line and a busy one
    interval: 1m
    input_series:
      - { series: 'rtugate_line_busy_seconds_total{line="a"}', values: "0+57x30" }
      - { series: 'rtugate_line_busy_seconds_total{line="b"}', values: "0+50x30" }
    alert_rule_test:
      - eval_time: 30m
        alertname: RtugateLineSaturated
        exp_alerts:
          - exp_labels: { line: a, severity: warning }
            exp_annotations:
              summary: "Line a is busy 95% of the time. The status page shows who uses it."

  - name: a failed reload, until it is put right
    interval: 1m
    input_series:
      - { series: 'rtugate_config_last_reload_successful{instance="a"}', values: "1 0x5 1x3" }
    alert_rule_test:
      - eval_time: 5m
        alertname: RtugateReloadFailed
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: "The gateway a refused its configuration, and may not survive a restart. The log says why."
      - { eval_time: 9m, alertname: RtugateReloadFailed }

  - name: ten days are short for a certificate, and long for a CRL
    interval: 1m
    input_series:
      - { series: 'rtugate_tls_expiry_timestamp_seconds{listener=":802", file="certificate"}', values: "864000" }
      - { series: 'rtugate_tls_expiry_timestamp_seconds{listener=":802", file="crl"}', values: "864000" }
      - { series: 'rtugate_tls_expiry_timestamp_seconds{listener=":802", file="client_ca"}', values: "8640000" }
      - { series: 'rtugate_tls_expiry_timestamp_seconds{listener=":803", file="crl"}', values: "86400" }
    alert_rule_test:
      - eval_time: 1m
        alertname: RtugateCertificateExpiring
        exp_alerts:
          - exp_labels: { listener: ":802", file: certificate, severity: warning }
            exp_annotations:
              summary: "The certificate of listener :802 runs out soon or has, and then masters cannot connect. Renew it and reload."
          - exp_labels: { listener: ":803", file: crl, severity: warning }
            exp_annotations:
              summary: "The crl of listener :803 runs out soon or has, and then masters cannot connect. Renew it and reload."

  - name: lost audit records
    interval: 1m
    input_series:
      - { series: 'rtugate_audit_records_lost_total{instance="a"}', values: "0 0 3 3" }
      - { series: 'rtugate_audit_records_lost_total{instance="b"}', values: "0x3" }
    alert_rule_test:
      - eval_time: 3m
        alertname: RtugateAuditRecordsLost
        exp_alerts:
          - exp_labels: { instance: a, severity: warning }
            exp_annotations:
              summary: "The audit log of a has lost records, since its disk is full or too slow."
