"""The asv suite. It takes its inputs and the dense reference from the tests' support code."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests" / "support"))
