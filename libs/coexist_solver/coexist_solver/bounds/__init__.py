"""What can be proved without a search: worst cases of a design, and a floor under every design."""
