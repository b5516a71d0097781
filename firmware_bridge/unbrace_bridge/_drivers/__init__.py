"""One module for each family of sensors."""
