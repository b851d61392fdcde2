"""The HTML page in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import flowshop

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync dump-dom window-size=1200,800"
)
needs_browser = pytest.mark.skipif(BROWSER is None, reason="it needs Chromium on the PATH")


def seen_in_browser(result, script, folder):
    """What a script leaves in its variable `seen`, if it runs at the end of the result's page."""
    flowshop.write(result, page := folder / "plan.html")
    probe = f"<script>{script}\ndocument.title = JSON.stringify(seen);</script></body>"
    page.write_text(page.read_text("utf-8").replace("</body>", probe), "utf-8")
    flags = [*FLAGS.split(), f"user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("no-sandbox")
    command = [BROWSER, *(f"--{flag}" for flag in flags), page.as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", shown.stdout)[1]))
