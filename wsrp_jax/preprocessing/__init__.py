"""What the solvers read from an instance, or refuse in it, before they search."""
