"""A page in the browser: its layout, widgets, updates, links and menu."""
