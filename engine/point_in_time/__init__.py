"""Point-in-time default probabilities, which move with the issuer's signals and the cycle."""
