"""`SearchResult`: its request, its tables and its printed report."""
