"""What a book would be worth after rating changes and moves in curves or spreads."""
