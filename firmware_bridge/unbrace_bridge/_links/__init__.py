"""Ways to reach a device, and the care that keeps a connection up."""
