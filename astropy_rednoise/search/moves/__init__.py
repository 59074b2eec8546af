"""The ways to change a model. Each offers edits, and the score decides."""
