"""Poses to model inputs."""
