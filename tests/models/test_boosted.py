import wflib
from wflib.models.boosted import Boosted


def test_passes_the_audit(fleet):
    assert wflib.audit(Boosted(effort=0.1), fleet)
