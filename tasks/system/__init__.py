"""What the operating system gives: whole files, locks, checksums, threads. Nothing here knows of emissions."""
