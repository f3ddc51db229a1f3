"""What the commands do with a study: run, evaluate, update and calibrate."""
