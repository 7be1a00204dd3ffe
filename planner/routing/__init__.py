"""The one planning path: a problem in, a checked plan out."""
