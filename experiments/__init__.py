"""The Runner scripts, and the engine that plays a paradigm on hardware."""
