"""The Lexis surface, the three lines through a cell, life expectancy and the life table."""
