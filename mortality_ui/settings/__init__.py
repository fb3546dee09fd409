"""A page's settings, declared once: its controls, its link and their validation."""
