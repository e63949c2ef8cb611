from tests.calibration.pairs.conftest import gate_error, nudge, played, rewire

__all__ = ["gate_error", "nudge", "played", "rewire"]
