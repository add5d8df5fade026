import gc
import os
import shutil
import tempfile
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from tests.processes import NO_SERVICES, Serve
from tests.projects import Project
from uitstoot import flows
from uitstoot.flows.cli import main as command_line
from uitstoot.schemas import outputs
from uitstoot.schemas.names import FLOWS
from uitstoot.tasks.demo.inputs import write_inputs

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
SHARED = Path(__file__).parents[2] / "shared"


def pytest_configure(config):
    """No test may find the user's own Prefect. That reads its settings as it is imported, so not before this."""
    for name in [name for name in os.environ if name.startswith("PREFECT_") and name not in flows.NO_ANALYTICS]:
        del os.environ[name]
    home = tempfile.TemporaryDirectory(prefix="uitstoot-tests-")
    config.add_cleanup(home.cleanup)
    os.environ.update(PREFECT_HOME=home.name, PREFECT_PROFILES_PATH=f"{home.name}/profiles.toml")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker starts with all tests that need the server, so that one server does. The rest go file by file."""
    items.sort(key=lambda item: "served" not in item.fixturenames)
    for item in items:
        item.add_marker(
            pytest.mark.xdist_group("served" if "served" in item.fixturenames else item.nodeid.split("::")[0])
        )
    # Prefect's log keeps the stream that it finds as it loads, which within a test is that test's output.
    if any("on_server" in item.fixturenames for item in items):
        import_module("uitstoot.flows.annual")
    # What is loaded by now stays, so the collector need not look through it again.
    gc.freeze()


@pytest.fixture(autouse=True)
def _away_from_the_checkout(tmp_path, monkeypatch):
    """No test may find a developer's own uitstoot.toml."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _no_wait_for_the_disk():
    """It guards against a power cut only. The processes that tests start still wait."""
    with mock.patch("os.fsync", lambda _: None):
        yield


@pytest.fixture(autouse=True, scope="session")
def _each_small_table_validated_once():
    """Most small results have many tables in common, and pandera takes as long for no rows as for a thousand."""
    validate, passed = outputs.validate, set()

    def unless_it_passed_before(model, table):
        if table.height > 1000:
            return validate(model, table)
        content = (model, str(table.schema), repr(table.rows()))
        if content not in passed:
            validate(model, table)
            passed.add(content)
        return table

    with mock.patch.object(outputs, "validate", unless_it_passed_before):
        yield


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reports and the real files are not beside this checkout")
    return SHARED


@pytest.fixture
def cli(capsys):
    """The command line in this process, for the commands that need no Prefect."""

    def call(*arguments):
        try:
            status = command_line.main(list(map(str, arguments)))
        except SystemExit as ended:
            status = ended.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Every flow's result for 2006, from the demo's fleet as it is, not raised. Tests only read it."""
    made = Project(tmp_path_factory.mktemp("demo"))
    write_inputs(made.data, 2_000)
    for name in ("mileage", "fuel_sold"):
        (made.data / f"{name}.csv").unlink()
    for flow in FLOWS:
        made.run(flow, 2006, demo=True, age_mix="2006")
    return made


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """`uitstoot serve`, for the runs that should not each start a server."""
    with Serve(Project(tmp_path_factory.mktemp("served"))) as serve:
        yield serve


@pytest.fixture
def run(on_server, project):
    """`uitstoot run` in the project, or another `command`."""
    return lambda *arguments, command="run": on_server(command, *project.options, *arguments)


@pytest.fixture
def on_server(cli, served, monkeypatch):
    """The command line in this process, and on the server of `served`. That saves an import."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    from uitstoot.flows.runtime.connection import using

    def call(*arguments):
        with mock.patch.dict(os.environ, PREFECT_API_URL=f"{served.url}/api"), using(f"{served.url}/api"):
            try:
                return cli(*arguments)
            finally:
                APILogWorker.drain_all()
                EventsWorker.drain_all()

    for name, address in NO_SERVICES.items():
        monkeypatch.setenv(name, address)
    return call


@pytest.fixture
def charts_as_text(monkeypatch):
    """Drawing takes most of a report's time. In place of it, this gathers the texts that the pictures would have."""
    from matplotlib.text import Text

    from uitstoot.tasks.review.report.drawing import Chart

    texts = []

    def gather(chart):
        for axes in chart.figure.axes:
            texts.extend(tick.get_text() for tick in axes.get_xticklabels() + axes.get_yticklabels() if axes.axison)
        texts.extend(text.get_text() for text in chart.figure.findobj(Text))
        return "data:,"

    monkeypatch.setattr(Chart, "as_uri", gather)
    return texts


@pytest.fixture
def browser_page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=[*quiet, loopback_only, "--no-proxy-server"]
        )
        yield browser.new_page(viewport={"width": 1280, "height": 900})
        browser.close()
