"""A folder for each publication, with its models, its method, its result and its study files."""
