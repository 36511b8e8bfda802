groups:
  - name: rtugate
    rules:
      - alert: RtugateDown
        expr: up{job="rtugate"} == 0 or absent(up{job="rtugate"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The gateway {{ $labels.instance }} cannot be scraped. See: systemctl status rtugate"

      - alert: RtugateLineDown
        expr: rtugate_line_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The port of line {{ $labels.line }} cannot be opened. The status page says why."

      - alert: RtugateListenerDown
        expr: rtugate_listener_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The port of listener {{ $labels.listener }} cannot be opened. The status page says why."

      # A device counts while it is asked and gives no good reply, be it silent, late or damaged. A
      # configured one also counts when it was silent last, and nobody asks any more. So one mistyped
      # unit id does not alert for ever. A line that is down has its own alert.
      - alert: RtugateDeviceDown
        expr: |
          (rtugate_device_info or on (instance, line, address) rtugate_device_up)
          and on (instance, line, address) (
            increase(rtugate_requests_total{outcome=~"timeout|damaged|doubtful|offline"}[4m]) > 0
              unless on (instance, line, address)
              increase(rtugate_requests_total{outcome=~"ok|device_exception"}[4m]) > 0
            or rtugate_device_up == 0 and on (instance, line, address) rtugate_device_info
          )
          and on (instance, line) rtugate_line_up == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Address {{ $labels.address }}{{ with $labels.name }} ({{ . }}){{ end }} on line {{ $labels.line }} does not answer."

      # Retries hide these from the masters until the bus gets worse.
      - alert: RtugateDamagedReplies
        expr: |
          sum without (address) (rate(rtugate_damaged_replies_total[10m]))
            / rate(rtugate_transactions_total[10m]) > 0.01
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the replies on line {{ $labels.line }} are damaged. Check termination and bias."

      - alert: RtugateLineSaturated
        expr: rate(rtugate_line_busy_seconds_total[5m]) > 0.9
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Line {{ $labels.line }} is busy {{ $value | humanizePercentage }} of the time. The status page shows who uses it."

      - alert: RtugateReloadFailed
        expr: rtugate_config_last_reload_successful == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The gateway {{ $labels.instance }} refused its configuration, and may not survive a restart. The log says why."

      # A CRL is issued for days or weeks only.
      - alert: RtugateCertificateExpiring
        expr: |
          rtugate_tls_expiry_timestamp_seconds{file!="crl"} - time() < 30 * 86400
          or rtugate_tls_expiry_timestamp_seconds{file="crl"} - time() < 2 * 86400
        labels: { severity: warning }
        annotations:
          summary: "The {{ $labels.file }} of listener {{ $labels.listener }} runs out soon or has, and then masters cannot connect. Renew it and reload."

      - alert: RtugateAuditRecordsLost
        expr: increase(rtugate_audit_records_lost_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The audit log of {{ $labels.instance }} has lost records, since its disk is full or too slow."
