"""Finding, installing and running the engine. Imports the standard library only."""
