"""Studies of the paper's claims and open questions."""
