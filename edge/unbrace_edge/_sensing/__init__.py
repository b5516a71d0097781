"""Raw samples to orientations and envelopes on the 60 Hz grid."""
