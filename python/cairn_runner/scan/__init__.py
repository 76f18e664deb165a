"""Works out what a stage is made of, with the standard library alone and without running any of it."""
