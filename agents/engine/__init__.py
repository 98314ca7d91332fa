"""The compiled traffic and parking engine."""
