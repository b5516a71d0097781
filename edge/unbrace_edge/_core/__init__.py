"""The deterministic path from poses to decisions and cues."""
