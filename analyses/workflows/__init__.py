"""What the commands do with a study: run, evaluate, compare, update and calibrate."""
