"""What outlives a process: versioned records, and fingerprints of terms."""
