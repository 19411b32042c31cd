"""One way to run many things, with a journal of those that are done."""
