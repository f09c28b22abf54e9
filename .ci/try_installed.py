"""Runs the demo of the installed package, and fetches every file of the page while it runs."""

import re
import subprocess
import sys
import urllib.request
from pathlib import Path

command = [Path(sys.executable).with_name("fusebci"), "demo", "--port", "0", "--trials", "10"]
web = Path(__file__).parents[1] / "service" / "web"
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
    url = re.search(r"http://[\d.:]+", demo.stdout.readline())[0]
    for path in (path for path in web.iterdir() if path.is_file() and path.suffix != ".py"):
        assert direct.open(f"{url}/static/{path.name}").read(), path.name
    for path in ("", "fusebci.js", "fusebci_client.py"):
        assert direct.open(f"{url}/{path}").read(), path
    printed = demo.stdout.read()
print(printed)
assert demo.returncode == 0 and printed.count("->") == 10 and "Accuracy" in printed
