"""Values become stretches of time: valid ranges, holds, quality control and the methane fed."""
