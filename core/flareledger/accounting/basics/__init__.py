"""What all the rules are written in: terms, local time, credited years, GWP and the finding."""
