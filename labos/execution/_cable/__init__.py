"""Loopback mode: from the output of simulated electronics to the twin, and back."""
