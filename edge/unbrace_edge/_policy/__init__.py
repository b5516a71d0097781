"""Decisions to cues."""
