"""Carbon-credit accounting for landfill gas projects: the site file, the reading, the rules and the stores."""
