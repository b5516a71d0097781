"""Devices that exist only in software and speak the real protocols, and the hosts that plug them in."""
