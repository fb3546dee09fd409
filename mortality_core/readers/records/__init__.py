"""Reading records of single lives: member extracts and life histories."""
