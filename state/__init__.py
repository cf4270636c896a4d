"""The journal, the book's state and the outbox in Redis. Internal."""
