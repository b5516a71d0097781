"""The deterministic path from raw samples to cues, which live use and replay share."""
