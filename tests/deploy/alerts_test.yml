# promtool test rules tests/deploy/alerts_test.yml
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: a healthy service, with short bursts and a long weekend, raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="creditstream"}', values: 1x20 0 1x20}
      - {series: 'creditstream_redis_up{book="main"}', values: 1x20 0 1x20}
      - {series: 'creditstream_ready{book="main"}', values: 0x5 1x35}
      - {series: 'creditstream_failed_models{book="main"}', values: 0x40}
      - {series: 'creditstream_recent_incidents{book="main"}', values: 0x40}
      - {series: 'creditstream_lag_seconds{book="main"}', values: 0x18 90x2 0x20}
      - {series: 'creditstream_inbox_entries{book="main"}', values: 0x18 50000x2 0x20}
      - {series: 'creditstream_outbox_length{book="main",queue="notices"}', values: 0x18 9x2 0x20}
      - {series: 'creditstream_outbox_length{book="main",queue="values"}', values: 0 900x20 0x20}
      - {series: 'creditstream_rejected_total{book="main"}', values: 7x40}
      - {series: 'creditstream_feed_age_seconds{book="main",type="rate"}', values: 345600x40}
      - {series: 'creditstream_feed_age_seconds{book="main",type="rating"}', values: 2678400x40}
      - {series: 'creditstream_feed_age_seconds{book="main",type="bond"}', values: 9000000x40}
      - {series: 'creditstream_http_requests_total{book="main",code="404"}', values: 0+5x40}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[40m])
        eval_time: 40m
        exp_samples: []

  - name: each trouble raises its own alert
    interval: 1m
    input_series:
      - {series: 'up{job="creditstream"}', values: 0x40}
      - {series: 'creditstream_redis_up{book="cut"}', values: 0x40}
      - {series: 'creditstream_ready{book="cut"}', values: 0x40}
      - {series: 'creditstream_redis_up{book="main"}', values: 1x40}
      - {series: 'creditstream_ready{book="main"}', values: 0x40}
      - {series: 'creditstream_failed_models{book="main"}', values: 1x40}
      - {series: 'creditstream_recent_incidents{book="main"}', values: 1x40}
      - {series: 'creditstream_lag_seconds{book="main"}', values: 0+60x40}
      - {series: 'creditstream_inbox_entries{book="main"}', values: 50000x40}
      - {series: 'creditstream_outbox_length{book="main",queue="webhook"}', values: 1x40}
      - {series: 'creditstream_outbox_length{book="main",queue="values"}', values: 900x40}
      - {series: 'creditstream_rejected_total{book="main"}', values: 7x35 8x4}
      - {series: 'creditstream_feed_age_seconds{book="main",type="rate"}', values: 500000x40}
      - {series: 'creditstream_feed_age_seconds{book="main",type="rating"}', values: 4000000x40}
      - {series: 'creditstream_http_requests_total{book="main",code="500"}', values: 0+1x40}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="CreditstreamDown"}', value: 1}
          - {labels: '{alertname="CreditstreamRedisAway"}', value: 1}
          - {labels: '{alertname="CreditstreamNotReady"}', value: 1}
          - {labels: '{alertname="CreditstreamModelFailed"}', value: 1}
          - {labels: '{alertname="CreditstreamBrokerFault"}', value: 1}
          - {labels: '{alertname="CreditstreamLagging"}', value: 1}
          - {labels: '{alertname="CreditstreamInboxGrowing"}', value: 1}
          - {labels: '{alertname="CreditstreamAlertsUndelivered"}', value: 1}
          - {labels: '{alertname="CreditstreamValuesUndelivered"}', value: 1}
          - {labels: '{alertname="CreditstreamRejecting"}', value: 1}
          - {labels: '{alertname="CreditstreamMarketFeedSilent"}', value: 1}
          - {labels: '{alertname="CreditstreamRatingFeedSilent"}', value: 1}
          - {labels: '{alertname="CreditstreamHttpErrors"}', value: 1}

  - name: a Redis that takes a write now and then is still away
    interval: 1m
    input_series:
      - {series: 'up{job="creditstream"}', values: 1x12}
      - {series: 'creditstream_redis_up{book="main"}', values: 0 1 0 0 1 0 0 1 0 0 1 0}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="CreditstreamRedisAway"}', value: 1}

  - name: a service that is ready now and then is still not ready
    interval: 1m
    input_series:
      - {series: 'up{job="creditstream"}', values: 1x15}
      - {series: 'creditstream_redis_up{book="main"}', values: 1x15}
      - {series: 'creditstream_ready{book="main"}', values: 0 0 0 0 1 0 0 0 1 0 0 0 1 0 0}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 14m
        exp_samples:
          - {labels: '{alertname="CreditstreamNotReady"}', value: 1}

  - name: a service that is not scraped at all counts as down
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples:
          - {labels: '{alertname="CreditstreamDown"}', value: 1}
