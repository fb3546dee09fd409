"""Files of life histories, with a row for each stay in a state."""
