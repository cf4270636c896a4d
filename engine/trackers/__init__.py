"""Stateful objects that take events, drive a model and give results."""
