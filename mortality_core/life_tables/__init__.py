"""From hazard to survival, expectancy and annuity. Every other part of the engine uses these."""
