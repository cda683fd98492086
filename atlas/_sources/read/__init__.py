"""Step 4: join the files into one record, and read it as profiles."""
