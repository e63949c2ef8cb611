"""The physics and the fits that the protocols of flux lines, couplers and pairs share."""
