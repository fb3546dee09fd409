"""Words for the screen: numbers in sentences, the glossary, and marked-up prose."""
