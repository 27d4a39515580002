"""Files of events through the handlers, with no broker: `xvastream run`."""
