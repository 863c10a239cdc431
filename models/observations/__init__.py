"""What was known on a date: the counts, what each one covers, and their repairs."""
