"""The one path from a test's `settings`, through `run`, to its `attributes`."""
