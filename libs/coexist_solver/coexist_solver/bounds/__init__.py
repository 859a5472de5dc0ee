"""The robust problem, and what can be proved about any design for it, whatever its method."""
