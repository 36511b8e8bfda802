# The order matters: a rule sees what those above it have just found.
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

      # The devices that have given a good reply in the last minute.
      - record: rtugate:device_answered
        expr: |
          (rtugate_device_response_seconds_count > 0)
            != rtugate_device_response_seconds_count offset 1m

      # For how long each device has been failing. The clause "for" cannot keep this time: it would
      # start anew whenever a line's alert and its devices' alerts replace each other.
      #
      # A device fails while it is asked and gives no good reply. A configured one also fails while
      # it is down and nobody asks. So one mistyped unit id does not alert for ever. The series
      # without an address is the wire of a line that only listens, unless its only device is at fault.
      - record: rtugate:failing_seconds
        expr: |
          (
            rtugate:failing_seconds + (time() - timestamp(rtugate:failing_seconds))
            or 0 * rtugate_device_polled
            or 0 * rtugate_line_up
          )
          and on (instance, line, address) (
            (
              increase(rtugate_requests_total{outcome=~"timeout|damaged|doubtful|offline"}[4m]) > 0
              unless on (instance, line, address)
                increase(rtugate_requests_total{outcome=~"ok|device_exception"}[4m]) > 0
            ) or (
              rtugate_device_up == 0
              and on (instance, line, address) (
                rtugate_device_info
                or increase(rtugate_requests_total{outcome=~"device_exception|not_heard"}[4m]) > 0
              )
              unless on (instance, line, address) rtugate:device_answered
            ) or (
              rtugate_line_info{listen_only="true"}
              unless on (instance, line) (rtugate_device_up == 1 or rtugate:device_answered)
              unless on (instance, line) (
                count by (instance, line) (rtugate_device_polled) == 1
                and on (instance, line) rtugate_device_info
                and on (instance, line) increase(rtugate_overheard_total{outcome="timeout"}[4m]) > 0
              )
            )
          )
          unless on (instance, line) ALERTS{alertname="RtugateLineDown", alertstate="firing"}

      # It begins when a device is about to get its own alert, so old faults beside a device that is
      # seldom polled do not raise it. It outlasts the first reply, so that the others can follow.
      - alert: RtugateLineSilent
        expr: |
          rtugate_line_up and on (instance, line) (
            (
              rtugate:failing_seconds >= 300
              unless on (instance, line, address) ALERTS{alertname="RtugateDeviceDown"}
              and on (instance, line) (
                count by (instance, line) (rtugate:failing_seconds) > 1
                or rtugate:failing_seconds{address=""}
              )
              unless on (instance, line) last_over_time(rtugate:device_answered[3m])
            ) or (
              ALERTS{alertname="RtugateLineSilent"}
              and on (instance, line) rtugate:failing_seconds
              unless on (instance, line) rtugate:device_answered offset 2m
            )
          )
        labels: { severity: critical }
        annotations:
          summary: "No device answers on line {{ $labels.line }}. Check its power and wiring, and the other master if it only listens."

      - alert: RtugateDeviceDown
        expr: |
          (rtugate_device_info or on (instance, line, address) rtugate_device_polled)
          and on (instance, line, address) rtugate:failing_seconds >= 300
          unless on (instance, line) ALERTS{alertname="RtugateLineSilent"}
        labels: { severity: warning }
        annotations:
          summary: "Address {{ $labels.address }}{{ with $labels.name }} ({{ . }}){{ end }} on line {{ $labels.line }} does not answer."

      # Retries hide these from the masters until the bus gets worse.
      - alert: RtugateDamagedReplies
        expr: |
          clamp_max(
            sum without (address) (rate(rtugate_damaged_replies_total[10m]))
              / rate(rtugate_transactions_total[10m]), 1) > 0.01
          unless on (instance, line) last_over_time(ALERTS{alertname="RtugateLineSilent"}[10m])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the replies on line {{ $labels.line }} are damaged. Check termination and bias."

      # The lines that are down, or carry only failures. Their load and their refusals are no news.
      - record: rtugate:line_out
        expr: |
          rtugate_line_up == 0
          or rtugate_line_up
            and on (instance, line) rtugate:failing_seconds
            unless on (instance, line) rtugate:device_answered

      # Busy time is counted when a transaction ends, so its rate can exceed 1.
      - alert: RtugateLineSaturated
        expr: |
          clamp_max(rate(rtugate_line_busy_seconds_total[5m]), 1) > 0.9
          unless on (instance, line) last_over_time(rtugate:line_out[6m])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Line {{ $labels.line }} is busy {{ $value | humanizePercentage }} of the time. The status page shows who uses it."

      # The lines that work, and yet refuse requests.
      - record: rtugate:line_overloaded
        expr: |
          sum without (address, outcome) (increase(rtugate_requests_total{outcome="overloaded"}[5m])) > 0
          unless on (instance, line) last_over_time(rtugate:line_out[6m])

      # A rule's refusals do not name their line, so a rule that uses only other lines is left out.
      - alert: RtugateMasterOverloaded
        expr: |
          sum without (outcome) (increase(rtugate_master_requests_total{outcome="overloaded"}[5m])) > 0
          and on (instance) rtugate:line_overloaded
          unless on (instance, rule) (
            rtugate_master_line_seconds_total
            unless on (instance, rule) (
              rtugate_master_line_seconds_total and on (instance, line) rtugate:line_overloaded
            )
          )
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Masters of rule {{ $labels.rule }} are refused, since a line is too full. Poll less, or raise their priority."

      # Only what no alert above explains. Values have low priority, so a full line starves them.
      - alert: RtugateValuesMissing
        expr: |
          (
            rtugate_values_up == 0
            or up{job="rtugate-values"} == 0 and on (instance) up{job="rtugate"} == 1
          )
          unless on (instance, line, address) rtugate:failing_seconds
          unless on (instance, line) (
            rtugate:line_out or rtugate:line_overloaded or ALERTS{alertname="RtugateLineSaturated"}
          )
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Values of address {{ $labels.address }}{{ with $labels.device }} ({{ . }}){{ end }} on line {{ $labels.line }} are missing. The status page says which, and why."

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
