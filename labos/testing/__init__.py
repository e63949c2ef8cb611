"""The conformance kit: the tests that every controller's driver must pass. It needs pytest."""

from labos._extras import require

_TESTS = ("instrument", "result", "signal", "sweep")
require("pytest", "test").register_assert_rewrite(*(f"{__name__}._{part}_tests" for part in _TESTS))

from labos.testing._conformance import Conformance  # noqa: E402

__all__ = ["Conformance"]
