"""Labelled movement, from files or the simulator."""
