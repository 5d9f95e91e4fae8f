import pytest
import yaml

from leaderless_consensus import load_scenario


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    def load(*arms, **top):
        agents = dict(zip("abcdefgh", arms, strict=False))
        edges = [{"from": "a", "to": name} for name in list(agents)[1:]]
        load.path.write_text(yaml.safe_dump({"format": 1, "agents": agents, "edges": edges, **top}))
        return load_scenario(load.path)

    load.path = tmp_path_factory.mktemp("lab") / "lab.yaml"
    return load
