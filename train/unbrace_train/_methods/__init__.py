"""The trainable methods, behind one interface."""
