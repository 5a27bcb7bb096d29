"""One module a measurement: a signal and its options go in, and a `Table` comes out. Nothing here prints."""
