"""The operator's web page. It is only a ZeroMQ client of the daemon."""
