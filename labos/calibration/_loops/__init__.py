"""Closed-loop optimisation on the chip. Start at `_closed_loop`."""
