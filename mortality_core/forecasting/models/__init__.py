"""Fitting: from weighted deaths and exposure to the terms of each model."""
