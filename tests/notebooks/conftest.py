import pytest

from wflib.run.batch import carry_out, plan_runs


@pytest.fixture(scope="session")
def run_notebook(tmp_path_factory):
    """Execute a chapter with papermill, `quick` on its default data, and return its JSON."""

    def run(name, **parameters):
        (planned,) = plan_runs([name], parameters, tmp_path_factory.mktemp("run"))
        results = carry_out(planned)
        assert results["status"] == "complete", results["failure"]
        return results

    return run
