"""What the pages that forecast share: their settings, and the panels that look ahead."""
