"""What every route shares: problem documents, body reading, access, waiting and request logs."""
