import shutil
from pathlib import Path

import pytest

from auditor.replay.semantics.session import Line
from tests.support.command import auditor
from tests.support.reports import MQTT, PING, SIP, audit

pytestmark = pytest.mark.usefixtures("scratch_folder")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser):
    """Opens r.html, and afterwards requires that it asked for nothing else and raised nothing."""
    page, address, incidents = browser.new_page(), Path("r.html").absolute().as_uri(), []
    page.on("request", lambda it: it.url == address or incidents.append(it.url))
    page.on("dialog", lambda it: (incidents.append(it.message), it.dismiss()))
    for event in ("console", "pageerror"):
        page.on(event, lambda it: incidents.append(str(it)))
    yield lambda: page.goto(address) and page
    page.close()
    assert incidents == []


def test_an_example_can_be_stepped_through_with_its_buffers(opened):
    auditor("audit", *MQTT, "--html", "r.html")
    page = opened()
    move = page.locator(".move:visible")
    assert "sub sends DISCONNECT to broker, which its monitor refuses" in move.inner_text()
    assert "broker -> pub (unread): PUBREC" in move.inner_text()
    page.get_by_role("button", name="Back").click()
    assert "broker sends PUBREC to pub" in move.inner_text()
    assert page.locator(".current .label").text_content() == "PUBREC"
    assert page.locator(".later .label").all_text_contents() == ["PUBREL", "DISCONNECT"]
    page.locator("g[data-arrow='0']").click()
    assert "Step 1 of" in move.inner_text()
    assert page.get_by_role("button", name="Back").is_disabled()
    page.get_by_role("button", name="Next").click()
    assert "Step 2 of" in move.inner_text()
    assert page.locator(".listing .never").inner_text().split()[:4] == ["never", "taken", "21", "PUBLISH()"]


def test_the_timeline_holds_every_session_of_a_problem(opened):
    auditor("audit", *SIP, "--html", "r.html")
    bars = opened().locator(".timeline rect title").all_text_contents()
    assert sum(int(bar.split()[0]) for bar in bars) == 23


def test_a_script_in_a_log_is_shown_and_not_run(opened):
    label = "</text></svg><img src=x onerror=alert(1)><script>alert(2)</script>"
    audit(PING, {label: {"a": [Line("send", "b", label)]}}, "--html", "r.html")
    assert label in opened().locator("#problem-1 h2").inner_text()


def test_the_page_does_not_grow_with_the_findings():
    def size(sessions):
        audit(
            PING, {f"{n:05}": {"a": f"!b.pang@{1700000000 + n}"} for n in range(sessions)}, "--html", "r.html"
        )
        return Path("r.html").stat().st_size

    assert size(5000) < size(100) + 500
