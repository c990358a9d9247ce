"""`auto` where patterns share a layout or elements share a feed: which search to run, and in what stages."""
