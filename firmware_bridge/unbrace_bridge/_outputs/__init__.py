"""Cues to vibration and sound."""
