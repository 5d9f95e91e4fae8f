"""Find a scenario by its path, or by the name of one that ships with the package."""

from pathlib import Path

from leaderless_consensus.errors import ScenarioError


def config_folder() -> Path:
    """Return `config/` of the checkout, or its copy under the prefix that pip or colcon used."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "package.xml").is_file():
        return package.parent / "config"
    for prefix in package.parents:
        folder = prefix / "share" / package.name / "config"
        if folder.is_dir():
            return folder
    raise ScenarioError(f"found no share/{package.name}/config above {package}; install again")


def find_scenario(scenario: str | Path) -> Path:
    """Return the file that `scenario` names."""
    path = Path(scenario).expanduser()
    if path.exists() and not path.is_dir():
        return path
    shipped = {file.stem: file for file in sorted(config_folder().glob("*.yaml"))}
    if str(scenario) in shipped:
        return shipped[str(scenario)]
    problem = "is a folder, not a scenario file" if path.is_dir() else "no such file"
    raise ScenarioError(f"{scenario}: {problem}; the shipped scenarios are {', '.join(shipped)}")
