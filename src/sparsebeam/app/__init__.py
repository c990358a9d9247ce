"""The designer in the browser: a local server over the library."""
