"""What every release must keep. Never edit the frozen files; a new format gets a new folder."""

from tests.support import ROOT

FROZEN = ROOT / "tests" / "fixtures" / "format-1"
