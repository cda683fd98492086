"""Step 1: find files, and open each as named arrays."""
