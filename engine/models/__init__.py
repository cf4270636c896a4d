"""Mathematics on arrays: no dates, names or I/O."""
