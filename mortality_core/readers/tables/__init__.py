"""Reading standard tables and improvement scales."""
