"""One module for each rule of the workflow that computes or writes something. Each has a `run(job)`."""
