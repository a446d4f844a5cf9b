"""The jobs. A page, a command and a script each build a request and call one of these."""
