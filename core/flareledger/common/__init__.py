"""What every other folder uses: errors, wording, time and metrics."""
