# Alerts about the service itself. Those about credit are its results.
groups:
  - name: creditstream
    rules:
      - alert: CreditstreamDown
        expr: up{job="creditstream"} == 0 or absent(up{job="creditstream"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: creditstream cannot be scraped
          description: Read its log. If it is running, check the scrape's address and token.

      - alert: CreditstreamRedisAway
        # A server at its limit takes a write now and then, which must not start the wait again.
        expr: avg_over_time(creditstream_redis_up[3m]) < 0.6
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Book {{ $labels.book }} cannot write to Redis, and takes no events
          description: Events wait in the broker. Run creditstream doctor for the cause and its cure.

      - alert: CreditstreamNotReady
        # Nor must a broker that keeps dropping the connection.
        expr: >-
          avg_over_time(creditstream_ready[3m]) < 0.6
          unless avg_over_time(creditstream_redis_up[3m]) < 0.6
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Book {{ $labels.book }} is not ready
          description: Read the log, or run creditstream doctor. A large book may still be loading.

      - alert: CreditstreamModelFailed
        expr: creditstream_failed_models > 0
        labels: {severity: critical}
        annotations:
          summary: A model of book {{ $labels.book }} has failed
          description: Its results are stale. The log has the cause; then run creditstream rebuild.

      # The service's own alert may have no way out but the broker that it is about.
      - alert: CreditstreamBrokerFault
        expr: creditstream_recent_incidents > 0
        labels: {severity: critical}
        annotations:
          summary: The broker has lost or refused messages of book {{ $labels.book }}
          description: The log and creditstream show alert say which, and what to do.

      - alert: CreditstreamLagging
        expr: creditstream_lag_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Book {{ $labels.book }} is {{ $value | humanizeDuration }} behind its events
          description: Nothing is lost, but results are late. Look for a backfill or a busy CPU.

      - alert: CreditstreamInboxGrowing
        expr: creditstream_inbox_entries > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Entries are piling up in the in stream of book {{ $labels.book }}
          description: Producers write faster than the service takes. Put many events in an entry.

      # A queue that is merely busy is empty at some scrape.
      - alert: CreditstreamAlertsUndelivered
        expr: creditstream_outbox_length{queue=~"notices|webhook|notify"} > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.queue }} queue of book {{ $labels.book }} is not emptying
          description: Credit alerts are not going out. The log names the broker or receiver.

      - alert: CreditstreamValuesUndelivered
        expr: creditstream_outbox_length{queue="values"} > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The broker is behind on the values of book {{ $labels.book }}
          description: MQTT subscribers see old values. Redis and HTTP have the newest.

      - alert: CreditstreamRejecting
        expr: increase(creditstream_rejected_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Book {{ $labels.book }} is rejecting events
          description: Run creditstream show rejected for the reasons, mend the feed and resend.

      # Five days outlast a weekend with a holiday on each side.
      - alert: CreditstreamMarketFeedSilent
        expr: creditstream_feed_age_seconds{type=~"rate|quote|spread"} > 5 * 86400
        labels: {severity: warning}
        annotations:
          summary: No {{ $labels.type }} {{ $labels.name }} for {{ $value | humanizeDuration }}
          description: Book {{ $labels.book }} is using old market data. Check the feeder.

      - alert: CreditstreamRatingFeedSilent
        expr: creditstream_feed_age_seconds{type="rating"} > 35 * 86400
        labels: {severity: warning}
        annotations:
          summary: No rating from {{ $labels.name }} for {{ $value | humanizeDuration }}
          description: Book {{ $labels.book }} takes silence to mean no change. Check the feeder.

      - alert: CreditstreamHttpErrors
        expr: sum without (code) (rate(creditstream_http_requests_total{code="500"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The HTTP API of book {{ $labels.book }} is failing requests
          description: The log has the cause.
