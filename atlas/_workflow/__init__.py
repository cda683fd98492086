"""A recipe's steps in order: choose the data, make jobs, run them and publish."""
