"""The notebooks in a real JupyterLab, on this machine only, as a reader first opens them."""

import json
import os
import secrets
import subprocess
import sys
import time

import pytest

from cuba_hiv.book.build import copy_notebooks

SETTINGS = {
    # So that every cell is drawn.
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@pytest.fixture(scope="class")
def lab(site, tmp_path_factory):
    """The address and token of a JupyterLab that has trusted nothing."""
    home = tmp_path_factory.mktemp("lab")
    copy_notebooks(site, home / "notebooks")
    for name, values in SETTINGS.items():
        file = home / "settings" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    folders = [
        "JUPYTER_DATA_DIR",
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
    ]
    env = os.environ | {name: str(home / name) for name in folders}
    env |= {"JUPYTERLAB_SETTINGS_DIR": str(home / "settings"), "JUPYTER_TOKEN": secrets.token_hex()}
    flags = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--LabApp.extension_manager=readonly",
    ]
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *flags], cwd=home / "notebooks", env=env
    )
    try:
        deadline = time.monotonic() + 120
        while not (
            files := [
                f for f in home.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json") if f.stat().st_size
            ]
        ):
            assert server.poll() is None and time.monotonic() < deadline
            time.sleep(0.2)
        yield json.loads(files[0].read_text())
    finally:
        server.terminate()
        server.wait(60)


class TestInJupyterLab:
    @pytest.fixture
    def open_notebook(self, chromium, lab):
        page = chromium.new_page(viewport={"width": 1300, "height": 900})
        page.set_default_timeout(120_000)
        page.route(lambda url: not url.startswith(lab["url"]), lambda route: route.abort())

        def open_it(name):
            page.goto(f"{lab['url']}doc/tree/chapters/{name}.ipynb?reset&token={lab['token']}")
            page.wait_for_selector(".jp-Notebook h1")
            return page

        yield open_it
        page.close()

    def test_figures_tables_and_links_work_untrusted_and_sliders_once_run(
        self, open_notebook, site, lab
    ):
        page = open_notebook("arazoza2000")
        figures = (site / "chapters/arazoza2000.html").read_text("utf-8").count('src="../_images/')
        drawn = """[...document.querySelectorAll('.jp-OutputArea img')]
            .filter(image => image.naturalWidth > 0).length"""
        page.wait_for_function(f"{drawn} >= {figures}")
        download = page.locator(".jp-OutputArea a[href*='/files/downloads/']").first
        assert "<sbml" in page.request.get(download.get_attribute("href")).text()
        assert page.locator(".jp-OutputArea .jp-mod-trusted").count() == 0
        assert "<Chart" not in page.locator(".jp-Notebook").inner_text()
        assert page.locator(".jp-OutputArea table:visible").count() > 3
        page.locator(".jp-OutputArea summary").first.click()
        assert page.locator(".jp-OutputArea details table:visible").count() == 1

        answer = page.locator(".jp-MarkdownCell details", has_text="Show the answer").first
        assert "By hand: " in answer.text_content() and not answer.locator("pre").first.is_visible()

        page.wait_for_selector(".jp-Notebook-ExecutionIndicator[data-status=idle]")
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu-item[data-command='runmenu:run-all']").click()
        cell = page.locator(".jp-CodeCell:has(.widget-slider)")
        picture = cell.locator("img")
        before = picture.get_attribute("src")
        cell.locator(".noUi-handle").first.press("PageUp")
        page.wait_for_function(
            """before => {
                const image = document.querySelector('.jp-CodeCell:has(.widget-slider) img');
                return image?.src.length > 0 && image.src != before;
            }""",
            arg=before,
        )
        assert page.locator("model-explorer[ready] polyline").count() > 0
        assert "By hand: " not in page.locator(".jp-Notebook").inner_text()
        answer.locator("summary").click()
        assert "By hand: " in answer.inner_text()

    def test_a_row_of_the_ledger_leads_to_its_heading(self, open_notebook):
        page = open_notebook("ledger")
        page.locator(".jp-OutputArea a[href*='lounes2012.ipynb']").last.click()
        heading = (
            page.locator(".jp-OutputArea a[href*='lounes2012.ipynb']")
            .last.get_attribute("href")
            .split("#")[1]
        )
        page.wait_for_function(
            """id => [...document.querySelectorAll('.jp-Notebook :is(h2, h3, h4)')].some(h =>
                (h.id || h.dataset.jupyterId) == decodeURIComponent(id)
                && h.offsetParent && h.getBoundingClientRect().top < innerHeight)""",
            arg=heading,
        )
