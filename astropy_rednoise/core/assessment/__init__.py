"""`Assessment`: its request and its printed report."""
