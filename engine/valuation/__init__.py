"""Discount curves, cash flows and bond prices."""
