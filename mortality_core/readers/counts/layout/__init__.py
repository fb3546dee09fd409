"""Finding the tables in a sheet of counts, and the role of each column."""
