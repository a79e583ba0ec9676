"""Reading settings: text, YAML, and checks against a model."""
