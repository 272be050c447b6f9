"""Opens a page in headless Chromium, with no network."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

# The page may run no script, so one that frames it does the looking.
FRAME = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe src="{page}" width="{width}" height="800" onload="
  const page = this.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
  document.querySelector('pre').textContent = JSON.stringify({question});
"></iframe>"""


def ask(page, question, width=1200):
    """The value of a JavaScript expression, which has `page` and `all(selector)`."""
    chromium = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    if not chromium:
        pytest.skip("Chromium is not installed")
    frame = Path("frame.html").resolve()
    address = Path(page).resolve().as_uri()
    frame.write_text(FRAME.format(page=address, width=width, question=html.escape(question)))
    flags = [
        "--headless",
        "--disable-gpu",
        "--allow-file-access-from-files",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={Path('profile').resolve()}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    command = [chromium, *flags, "--dump-dom", frame.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", shown.stdout, re.DOTALL)[1]))
