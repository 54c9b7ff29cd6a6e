"""Reads a report as its data, and as a browser shows it."""

import html
import json
import re
import shutil
import subprocess

import pytest

from hpc_sddp.report.study import write_own_report
from tests.cases import solve

# Tries every choice of every chart, and leaves what it saw in the page.
_PROBE = """<script>
const seen = { choices: [], drawn: [], texts: [] };
for (const plot of document.querySelectorAll(".plot")) {
  const picker = plot.parentNode.querySelector("select");
  for (const option of [...picker.options].slice(0, 6)) {
    option.selected = true;
    picker.dispatchEvent(new Event("change"));
    seen.choices.push(option.text);
    seen.drawn.push(plot.querySelector(".trace, .annotation") !== null);
  }
}
seen.texts = [...document.querySelectorAll("h1, td, .note, svg text")].map((element) => element.textContent);
seen.foreign = document.querySelectorAll("img, image, iframe, a:not(nav a, .modebar a)").length;
seen.requests = performance.getEntriesByType("resource").length;
document.body.replaceChildren(Object.assign(document.createElement("pre"), { textContent: JSON.stringify(seen) }));
</script>"""


class Page:
    def __init__(self, path):
        self.path, whole = path, path.read_text(encoding="utf-8")
        self.body = whole[whole.index("<body>") : whole.index('<script type="application/json"')]
        self.text = " ".join(html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]+>", " ", self.body)).split())
        self.data = json.loads(re.search(r'id="data">(.*?)</script>', whole)[1])
        numbered = re.findall(r'<h3>([^<]*)</h3>\s*<select id="choice-(\d+)"', self.body)
        self.charts = {html.unescape(title): self.data["charts"][int(number)] for title, number in numbered}

    def choices(self, title, run=0):
        return dict(self.charts[title]["runs"][run]["choices"])

    def curves(self, title, choice="All systems", run=0):
        return self.choices(title, run)[choice]


def reported(folder, settings=None, **tables):
    return Page(write_own_report(solve(folder, settings, **tables).out))


def browse(page, scratch):
    """Opens a page in Chromium, where no host resolves, and fails on any message in its console."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("Chromium is not installed")
    head, _, tail = page.path.read_text(encoding="utf-8").rpartition("</body>")
    (probed := scratch / "probed.html").write_text(f"{head}{_PROBE}</body>{tail}", encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={scratch / 'profile'}"]
    options += ["--enable-logging=stderr", "--window-size=1280,900", "--dump-dom", probed.as_uri()]
    done = subprocess.run([program, *options], capture_output=True, encoding="utf-8", timeout=300, check=True)
    assert [line for line in done.stderr.splitlines() if "CONSOLE" in line] == []
    seen = json.loads(html.unescape(re.search(r"(?s)<pre>(\{.*\})</pre>", done.stdout)[1]))
    assert seen["drawn"] and all(seen["drawn"])
    assert seen["requests"] == seen["foreign"] == 0
    return seen
