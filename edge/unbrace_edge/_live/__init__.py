"""The threads, links and pins around the deterministic hub."""
