"""The scenes of the tour, in everyday words. Each has one figure and one control."""
