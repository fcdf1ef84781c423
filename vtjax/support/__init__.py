"""What every layer builds on: the pytree base class, argument checks and JAX settings."""
