"""Bytes to samples and pulses to bytes: links, device protocols, outputs and virtual devices."""
