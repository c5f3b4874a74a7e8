"""The Wolfram Language, parsed and never executed."""
