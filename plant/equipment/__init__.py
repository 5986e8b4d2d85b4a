"""Unit models: one physical idea to a file, each written once over CasADi values."""
