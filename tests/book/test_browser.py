"""Finding a browser where each platform keeps it."""

import pytest

from cuba_hiv.book.browser import find_browser


@pytest.mark.parametrize(
    ("platform", "variable", "program"),
    [
        ("darwin", "HOME", "Applications/Chromium.app/Contents/MacOS/Chromium"),
        ("darwin", "HOME", "Applications/Google Chrome.app/Contents/MacOS/Google Chrome"),
        ("win32", "PROGRAMFILES", "Google/Chrome/Application/chrome.exe"),
        ("win32", "LOCALAPPDATA", "Google/Chrome/Application/chrome.exe"),
        ("win32", "PROGRAMFILES(X86)", "Microsoft/Edge/Application/msedge.exe"),
    ],
)
def test_a_browser_is_found_off_the_path_unless_another_is_named(
    tmp_path, monkeypatch, platform, variable, program
):
    monkeypatch.delenv("CUBA_HIV_BROWSER", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv(variable, str(tmp_path))
    if find_browser(platform):
        pytest.skip("a real browser is installed in one of the usual places")
    file = tmp_path / program
    file.parent.mkdir(parents=True)
    file.touch(0o755)
    assert find_browser(platform) == str(file)
    monkeypatch.setenv("CUBA_HIV_BROWSER", str(tmp_path / "missing"))
    assert find_browser(platform) is None
