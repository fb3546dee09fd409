"""Models of a small population that need a large one as reference: SAINT, and Li–Lee."""
