"""A set of fabrication files: Gerber layers, Excellon drills and the job file."""
