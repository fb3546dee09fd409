"""What all readers share: numbers, dates and labels in text, questions to the user, and limits."""
