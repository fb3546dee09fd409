"""The settings and panels that several pages use."""
