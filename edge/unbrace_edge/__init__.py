"""The hub: samples to decisions to cues."""
