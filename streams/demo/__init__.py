"""The whole product in one command: `xvastream demo`."""
