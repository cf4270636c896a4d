"""Alerts to people: Slack, Teams and e-mail."""
