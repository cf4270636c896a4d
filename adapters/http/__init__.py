"""The HTTP API and the dashboard's files. Importing this package does not import FastAPI."""
