"""The body model: joints, segments, sensor sets and poses."""
