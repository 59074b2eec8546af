"""What is said of a finished model. Nothing here changes a fit."""
