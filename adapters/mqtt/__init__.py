"""MQTT in and out. Internal."""
