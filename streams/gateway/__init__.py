"""The first stage of the service, on Faust: validate each input, then dead-letter or route it."""
