"""One module a layout of readings, each with a `NAME`, `recognises` and `read`. `discovery` lists them."""
