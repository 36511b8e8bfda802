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
      - { series: 'rtugate_device_polled{line="a", address="1"}', values: "1x10" }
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
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="1", name="boiler"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="2", outcome="timeout"}', values: "0+6x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="3"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="3"}', values: "0x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="3", outcome="timeout"}', values: "0 1x39" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="4"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="4", name="pump"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="4"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="4"}', values: "0+9x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="4", outcome="timeout"}', values: "0+1x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="4", outcome="ok"}', values: "0+9x40" }
    alert_rule_test:
      - { eval_time: 4m, alertname: RtugateDeviceDown }
      - eval_time: 6m
        alertname: RtugateDeviceDown
        exp_alerts:
          - exp_labels: { instance: x, line: a, address: "1", name: boiler, severity: warning }
            exp_annotations:
              summary: "Address 1 (boiler) on line a does not answer."
          - exp_labels: { instance: x, line: a, address: "2", severity: warning }
            exp_annotations:
              summary: "Address 2 on line a does not answer."
      - { eval_time: 6m, alertname: RtugateLineSilent }

  - name: a line's only device is doubtful (x), answers 0x0B (y) or 0x02 (z), or is never polled (w)
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="1", outcome="doubtful"}', values: "0+6x40" }
      - { series: 'rtugate_line_up{instance="y", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="y", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="y", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="y", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_requests_total{instance="y", line="a", address="1", outcome="device_exception"}', values: "0+9x40" }
      - { series: 'rtugate_line_busy_seconds_total{instance="y", line="a"}', values: "0+60x40" }
      - { series: 'rtugate_line_up{instance="z", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="z", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="z", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="z", line="a", address="1"}', values: "0+9x40" }
      - { series: 'rtugate_requests_total{instance="z", line="a", address="1", outcome="device_exception"}', values: "0+9x40" }
      - { series: 'rtugate_line_up{instance="w", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="w", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_info{instance="w", line="a", address="1", name="spare"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="w", line="a", address="1"}', values: "0x40" }
    alert_rule_test:
      - eval_time: 6m
        alertname: RtugateDeviceDown
        exp_alerts:
          - exp_labels: { instance: x, line: a, address: "1", severity: warning }
            exp_annotations:
              summary: "Address 1 on line a does not answer."
          - exp_labels: { instance: y, line: a, address: "1", severity: warning }
            exp_annotations:
              summary: "Address 1 on line a does not answer."
    promql_expr_test:
      # Every alert that there has been, with its number of minutes.
      - expr: &minutes sum without (name, severity) (count_over_time(ALERTS{alertname!="RtugateDown"}[1h]))
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="RtugateDeviceDown", alertstate="firing", instance="x", line="a", address="1"}', value: 35 }
          - { labels: '{alertname="RtugateDeviceDown", alertstate="firing", instance="y", line="a", address="1"}', value: 35 }

  - name: a bus is dead from minute 10 to 29, full of timeouts, and comes back by degrees
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="1", name="boiler"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "1x9 0x19 1x10" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="1"}', values: "0+9x9 81x19 90+9x10" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="2", name="pump"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="2"}', values: "1x10 0x19 1x9" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="2"}', values: "0+9x9 81x20 90+9x9" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="3"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="3"}', values: "1x9 0x19 1x10" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="3"}', values: "0+9x9 81x19 90+9x10" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="3", outcome="ok"}', values: "0+9x9 81x19 90+9x10" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="3", outcome="timeout"}', values: "0x9 9+9x19 180x10" }
      - { series: 'rtugate_line_busy_seconds_total{instance="x", line="a"}', values: "0+10x9 151+61x19 1320+10x10" }
      - { series: 'rtugate_line_up{instance="y", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="y", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="y", line="a", address="1", name="boiler"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="y", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="y", line="a", address="1"}', values: "0+9x40" }
    alert_rule_test:
      - { eval_time: 14m, alertname: RtugateLineSilent }
      - eval_time: 15m
        alertname: RtugateLineSilent
        exp_alerts:
          - exp_labels: { instance: x, line: a, severity: critical }
            exp_annotations:
              summary: "No device answers on line a. Check its power and wiring, and the other master if it only listens."
      - eval_time: 30m
        alertname: RtugateLineSilent
        exp_alerts:
          - exp_labels: { instance: x, line: a, severity: critical }
            exp_annotations:
              summary: "No device answers on line a. Check its power and wiring, and the other master if it only listens."
    promql_expr_test:
      - expr: *minutes
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="RtugateLineSilent", alertstate="firing", instance="x", line="a"}', value: 16 }

  - name: a device that is dead before and after its bus has one alert at any time, its own or the line's
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="1", name="boiler"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="2", name="pump"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="2"}', values: "1x9 0x19 1x10" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="2"}', values: "0+9x9 81x19 90+9x10" }
    alert_rule_test:
      - eval_time: 14m
        alertname: RtugateDeviceDown
        exp_alerts:
          - exp_labels: { instance: x, line: a, address: "1", name: boiler, severity: warning }
            exp_annotations:
              summary: "Address 1 (boiler) on line a does not answer."
      - { eval_time: 14m, alertname: RtugateLineSilent }
      - { eval_time: 15m, alertname: RtugateDeviceDown }
      - { eval_time: 31m, alertname: RtugateDeviceDown }
      - eval_time: 32m
        alertname: RtugateDeviceDown
        exp_alerts:
          - exp_labels: { instance: x, line: a, address: "1", name: boiler, severity: warning }
            exp_annotations:
              summary: "Address 1 (boiler) on line a does not answer."
      - { eval_time: 32m, alertname: RtugateLineSilent }
    promql_expr_test:
      - expr: *minutes
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="RtugateDeviceDown", alertstate="firing", instance="x", line="a", address="1"}', value: 19 }
          - { labels: '{alertname="RtugateLineSilent", alertstate="firing", instance="x", line="a"}', value: 17 }

  - name: beside a device that is seldom polled, two die (x), or the bus does before its next poll (y)
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="1", name="boiler"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="2", name="pump"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="2"}', values: "0x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="3"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="3"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="3"}', values: "1x2 2x14 3x14 4x7" }
      - { series: 'rtugate_line_up{instance="y", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="y", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="y", line="a", address="1", name="boiler"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="y", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_polled{instance="y", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="y", line="a", address="2", name="pump"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="y", line="a", address="2"}', values: "0x40" }
      - { series: 'rtugate_device_polled{instance="y", line="a", address="3"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="y", line="a", address="3"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="y", line="a", address="3"}', values: "1x40" }
    alert_rule_test:
    promql_expr_test:
      - expr: *minutes
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="RtugateDeviceDown", alertstate="firing", instance="x", line="a", address="1"}', value: 36 }
          - { labels: '{alertname="RtugateDeviceDown", alertstate="firing", instance="x", line="a", address="2"}', value: 36 }
          - { labels: '{alertname="RtugateLineSilent", alertstate="firing", instance="y", line="a"}', value: 36 }

  - name: the port of a dead bus is reopened in minute 10, and lost in minute 20
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x9 0 1x8 0x20" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="1", name="boiler"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="2", name="pump"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="2"}', values: "0x40" }
    alert_rule_test:
    promql_expr_test:
      - expr: *minutes
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="RtugateLineSilent", alertstate="firing", instance="x", line="a"}', value: 17 }
          - { labels: '{alertname="RtugateLineDown", alertstate="pending", instance="x", line="a"}', value: 3 }
          - { labels: '{alertname="RtugateLineDown", alertstate="firing", instance="x", line="a"}', value: 19 }

  - name: a bus that brings only garbage is silent, and no more
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="1", outcome="damaged"}', values: "0+9x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="2", outcome="damaged"}', values: "0+9x40" }
      - { series: 'rtugate_transactions_total{instance="x", line="a"}', values: "0+9x40" }
      - { series: 'rtugate_damaged_replies_total{instance="x", line="a", address="1"}', values: "0+9x40" }
    alert_rule_test:
      - eval_time: 30m
        alertname: RtugateLineSilent
        exp_alerts:
          - exp_labels: { instance: x, line: a, severity: critical }
            exp_annotations:
              summary: "No device answers on line a. Check its power and wiring, and the other master if it only listens."
      - { eval_time: 30m, alertname: RtugateDamagedReplies }
      - { eval_time: 30m, alertname: RtugateDeviceDown }

  - name: a listen-only wire falls silent, with a configured device (x) or without (y), or was never heard (z)
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_line_info{instance="x", line="a", listen_only="true"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="1", name="meter"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "1x9 0x19 1x10" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="1"}', values: "0+9x9 81x19 90+9x10" }
      - { series: 'rtugate_line_up{instance="y", line="a"}', values: "1x40" }
      - { series: 'rtugate_line_info{instance="y", line="a", listen_only="true"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="y", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="y", line="a", address="1"}', values: "1x9 0x30" }
      - { series: 'rtugate_device_response_seconds_count{instance="y", line="a", address="1"}', values: "0+9x9 81x30" }
      - { series: 'rtugate_line_up{instance="z", line="a"}', values: "1x40" }
      - { series: 'rtugate_line_info{instance="z", line="a", listen_only="true"}', values: "1x40" }
    alert_rule_test:
      - eval_time: 15m
        alertname: RtugateLineSilent
        exp_alerts:
          - exp_labels: { instance: x, line: a, severity: critical }
            exp_annotations:
              summary: "No device answers on line a. Check its power and wiring, and the other master if it only listens."
          - exp_labels: { instance: y, line: a, severity: critical }
            exp_annotations:
              summary: "No device answers on line a. Check its power and wiring, and the other master if it only listens."
          - exp_labels: { instance: z, line: a, severity: critical }
            exp_annotations:
              summary: "No device answers on line a. Check its power and wiring, and the other master if it only listens."
    promql_expr_test:
      - expr: *minutes
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="RtugateLineSilent", alertstate="firing", instance="x", line="a"}', value: 15 }
          - { labels: '{alertname="RtugateLineSilent", alertstate="firing", instance="y", line="a"}', value: 26 }
          - { labels: '{alertname="RtugateLineSilent", alertstate="firing", instance="z", line="a"}', value: 36 }

  - name: the other master asks a dead device (x), or polls more slowly than cache_ms (y) or within it (z)
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_line_info{instance="x", line="a", listen_only="true"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="1", name="meter"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "1x9 0x30" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="1"}', values: "0+9x9 81x30" }
      - { series: 'rtugate_overheard_total{instance="x", line="a", outcome="timeout"}', values: "0x9 9+9x30" }
      - { series: 'rtugate_line_up{instance="y", line="a"}', values: "1x40" }
      - { series: 'rtugate_line_info{instance="y", line="a", listen_only="true"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="y", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="y", line="a", address="1", name="meter"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="y", line="a", address="1"}', values: "0x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="y", line="a", address="1"}', values: "0+1x40" }
      - { series: 'rtugate_line_up{instance="z", line="a"}', values: "1x40" }
      - { series: 'rtugate_line_info{instance="z", line="a", listen_only="true"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="z", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="z", line="a", address="1", name="meter"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="z", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="z", line="a", address="1"}', values: "1x19 2x20" }
    alert_rule_test:
    promql_expr_test:
      - expr: *minutes
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="RtugateDeviceDown", alertstate="firing", instance="x", line="a", address="1"}', value: 26 }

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

  - name: damage in refreshes that no request sees, and shares that stay within 100%
    interval: 1m
    input_series:
      - { series: 'rtugate_transactions_total{instance="x", line="a"}', values: "0+100x30" }
      - { series: 'rtugate_transactions_total{instance="y", line="a"}', values: "0+100x30" }
      - { series: 'rtugate_transactions_total{instance="z", line="a"}', values: "0+100x30" }
      - { series: 'rtugate_damaged_replies_total{instance="x", line="a", address="1"}', values: "0+20x30" }
      - { series: 'rtugate_damaged_replies_total{instance="y", line="a", address="1"}', values: "0+101x30" }
      - { series: 'rtugate_damaged_replies_total{instance="z", line="a", address="1"}', values: "0x30" }
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="1"}', values: "0+9x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="1", outcome="ok"}', values: "0+9x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="1", outcome="damaged"}', values: "0x40" }
      - { series: 'rtugate_line_busy_seconds_total{instance="x", line="a"}', values: "0+61x30" }
    alert_rule_test:
      - eval_time: 30m
        alertname: RtugateDamagedReplies
        exp_alerts:
          - exp_labels: { instance: x, line: a, severity: warning }
            exp_annotations:
              summary: "20% of the replies on line a are damaged. Check termination and bias."
          - exp_labels: { instance: y, line: a, severity: warning }
            exp_annotations:
              summary: "100% of the replies on line a are damaged. Check termination and bias."
      - eval_time: 30m
        alertname: RtugateLineSaturated
        exp_alerts:
          - exp_labels: { instance: x, line: a, severity: warning }
            exp_annotations:
              summary: "Line a is busy 100% of the time. The status page shows who uses it."

  - name: rules that are refused (scada), never served (logger), served (plc), or on a line that is down (hmi)
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="1"}', values: "0+9x40" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="1", outcome="overloaded"}', values: "0+9x40" }
      - { series: 'rtugate_line_up{instance="x", line="b"}', values: "0x40" }
      - { series: 'rtugate_device_polled{instance="x", line="b", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="b", address="1"}', values: "0x40" }
      - { series: 'rtugate_requests_total{instance="x", line="b", address="1", outcome="overloaded"}', values: "0+9x40" }
      - { series: 'rtugate_master_requests_total{instance="x", rule="scada", outcome="overloaded"}', values: "0+9x40" }
      - { series: 'rtugate_master_line_seconds_total{instance="x", rule="scada", line="a"}', values: "0+9x40" }
      - { series: 'rtugate_master_line_seconds_total{instance="x", rule="scada", line="b"}', values: "0+9x40" }
      - { series: 'rtugate_master_requests_total{instance="x", rule="logger", outcome="overloaded"}', values: "0+9x40" }
      - { series: 'rtugate_master_requests_total{instance="x", rule="plc", outcome="overloaded"}', values: "0x40" }
      - { series: 'rtugate_master_line_seconds_total{instance="x", rule="plc", line="a"}', values: "0+9x40" }
      - { series: 'rtugate_master_requests_total{instance="x", rule="hmi", outcome="overloaded"}', values: "0+9x40" }
      - { series: 'rtugate_master_line_seconds_total{instance="x", rule="hmi", line="b"}', values: "0+9x40" }
      - { series: 'rtugate_line_up{instance="y", line="a"}', values: "1x40" }
      - { series: 'rtugate_master_requests_total{instance="y", rule="scada", outcome="overloaded"}', values: "0x40" }
      - { series: 'rtugate_master_line_seconds_total{instance="y", rule="scada", line="a"}', values: "0+9x40" }
    alert_rule_test:
      - { eval_time: 10m, alertname: RtugateMasterOverloaded }
      - eval_time: 11m
        alertname: RtugateMasterOverloaded
        exp_alerts:
          - exp_labels: { instance: x, rule: scada, severity: warning }
            exp_annotations:
              summary: "Masters of rule scada are refused, since a line is too full. Poll less, or raise their priority."
          - exp_labels: { instance: x, rule: logger, severity: warning }
            exp_annotations:
              summary: "Masters of rule logger are refused, since a line is too full. Poll less, or raise their priority."

  - name: refusals by a bus that is dead until minute 20 (x), and in one burst (y)
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{instance="x", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="1", name="boiler"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="1"}', values: "0x19 1x20" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="1"}', values: "0x19 9+9x20" }
      - { series: 'rtugate_requests_total{instance="x", line="a", address="1", outcome="overloaded"}', values: "0+9x20 180x19" }
      - { series: 'rtugate_device_polled{instance="x", line="a", address="2"}', values: "1x40" }
      - { series: 'rtugate_device_info{instance="x", line="a", address="2", name="pump"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="x", line="a", address="2"}', values: "0x19 1x20" }
      - { series: 'rtugate_device_response_seconds_count{instance="x", line="a", address="2"}', values: "0x19 9+9x20" }
      - { series: 'rtugate_master_requests_total{instance="x", rule="scada", outcome="overloaded"}', values: "0+9x20 180x19" }
      - { series: 'rtugate_master_line_seconds_total{instance="x", rule="scada", line="a"}', values: "0+9x40" }
      - { series: 'rtugate_line_up{instance="y", line="a"}', values: "1x40" }
      - { series: 'rtugate_device_polled{instance="y", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_up{instance="y", line="a", address="1"}', values: "1x40" }
      - { series: 'rtugate_device_response_seconds_count{instance="y", line="a", address="1"}', values: "0+9x40" }
      - { series: 'rtugate_requests_total{instance="y", line="a", address="1", outcome="overloaded"}', values: "0x9 50x30" }
      - { series: 'rtugate_master_requests_total{instance="y", rule="scada", outcome="overloaded"}', values: "0x9 50x30" }
      - { series: 'rtugate_master_line_seconds_total{instance="y", rule="scada", line="a"}', values: "0+9x40" }
    alert_rule_test:
    promql_expr_test:
      - expr: *minutes
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="RtugateLineSilent", alertstate="firing", instance="x", line="a"}', value: 15 }
          - { labels: '{alertname="RtugateMasterOverloaded", alertstate="pending", instance="y", rule="scada"}', value: 5 }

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

  - name: values that are refused (1), fail now and then (2), or whose device is dead (3)
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{line="a"}', values: "1x20" }
      - { series: 'rtugate_device_response_seconds_count{line="a", address="1"}', values: "1+4x20" }
      - { series: 'rtugate_values_up{line="a", address="1", device="meter"}', values: "0x20" }
      - { series: 'rtugate_values_up{line="a", address="2", device="pump"}', values: "0x9 1 0x9" }
      - { series: 'rtugate_values_up{line="a", address="3", device="boiler"}', values: "0x20" }
      - { series: 'rtugate_device_polled{line="a", address="3"}', values: "1x20" }
      - { series: 'rtugate_device_up{line="a", address="3"}', values: "0x20" }
      - { series: 'rtugate_device_info{line="a", address="3", name="boiler"}', values: "1x20" }
    alert_rule_test:
      - { eval_time: 14m, alertname: RtugateValuesMissing }
      - eval_time: 20m
        alertname: RtugateValuesMissing
        exp_alerts:
          - exp_labels: { line: a, address: "1", device: meter, severity: warning }
            exp_annotations:
              summary: "Values of address 1 (meter) on line a are missing. The status page says which, and why."
      - eval_time: 20m
        alertname: RtugateDeviceDown
        exp_alerts:
          - exp_labels: { line: a, address: "3", name: boiler, severity: warning }
            exp_annotations:
              summary: "Address 3 (boiler) on line a does not answer."

  - name: a line that is down (a), saturated (b) or overloaded (c) does not alert for its values too
    interval: 1m
    input_series:
      - { series: 'rtugate_line_up{line="a"}', values: "0x20" }
      - { series: 'rtugate_line_busy_seconds_total{line="b"}', values: "0+60x20" }
      - { series: 'rtugate_requests_total{line="c", address="1", outcome="overloaded"}', values: "0+4x20" }
      - { series: 'rtugate_values_up{line="a", address="1", device="meter"}', values: "0x20" }
      - { series: 'rtugate_values_up{line="b", address="1", device="pump"}', values: "0x20" }
      - { series: 'rtugate_values_up{line="c", address="1", device="boiler"}', values: "0x20" }
    alert_rule_test:
      - { eval_time: 20m, alertname: RtugateValuesMissing }

  - name: values that cannot be scraped, from a gateway that can (a) and one that cannot (b)
    interval: 1m
    input_series:
      - { series: 'up{job="rtugate", instance="a"}', values: "1x20" }
      - { series: 'up{job="rtugate", instance="b"}', values: "0x20" }
      - { series: 'up{job="rtugate-values", instance="a", line="a", address="1"}', values: "0x20" }
      - { series: 'up{job="rtugate-values", instance="b", line="a", address="1"}', values: "0x20" }
    alert_rule_test:
      - eval_time: 20m
        alertname: RtugateValuesMissing
        exp_alerts:
          - exp_labels: { job: rtugate-values, instance: a, line: a, address: "1", severity: warning }
            exp_annotations:
              summary: "Values of address 1 on line a are missing. The status page says which, and why."
      - eval_time: 20m
        alertname: RtugateDown
        exp_alerts:
          - exp_labels: { job: rtugate, instance: b, severity: critical }
            exp_annotations:
              summary: "The gateway b cannot be scraped. See: systemctl status rtugate"
