"""The daemon's ZeroMQ interface as both sides see it: messages, their schemas and a client."""
