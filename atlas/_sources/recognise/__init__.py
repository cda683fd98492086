"""Step 2: decide what each array is, from what its file states."""
