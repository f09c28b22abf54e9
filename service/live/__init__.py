"""The running service, apart from its HTTP face."""
