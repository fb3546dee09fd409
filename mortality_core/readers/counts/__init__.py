"""Reading deaths and exposures by age and year, to give populations."""
