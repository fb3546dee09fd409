"""Records of single lives: preparation, estimators, survival models and their checks."""
