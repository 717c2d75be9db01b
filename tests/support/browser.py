"""Headless Chromium, driven through chromedriver's WebDriver protocol on loopback."""

import base64
import json
import re
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection

from support.tools import require_tool

_ARGUMENTS = [
    "--headless",
    "--no-sandbox",  # CI runs as root, and opens only pages that the tests wrote
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--hide-scrollbars",
]
_OVERFLOWING = """
return [...document.querySelectorAll("html, body *")]
  .filter(e => e.getBoundingClientRect().right > arguments[0] + 0.5
            || (e.clientWidth > 0 && e.scrollWidth > e.clientWidth + 1))
  .map(e => e.tagName + "#" + e.id);
"""


@dataclass
class Visit:
    console: list[str]
    requests: list[str]
    """All but the page itself and its data URIs."""
    overflowing: list[str]
    broken_images: int


class Browser:
    def __init__(self, port):
        self._port, self._session = port, ""
        capabilities = {
            "goog:chromeOptions": {"binary": require_tool("chromium"), "args": _ARGUMENTS},
            "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"},
        }
        started = self._call("", {"capabilities": {"alwaysMatch": capabilities}})
        self._session = f"/{started['sessionId']}"

    def visit(self, path, width):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self._devtools("Emulation.setDeviceMetricsOverride", **metrics)
        self._log("browser"), self._log("performance")
        self._call("/url", {"url": path.as_uri()})
        events = [json.loads(entry)["message"] for entry in self._log("performance")]
        urls = [
            event["params"]["request"]["url"]
            for event in events
            if event["method"] == "Network.requestWillBeSent"
        ]
        assert path.as_uri() in urls, "the log of requests is not working"
        return Visit(
            self._log("browser"),
            [url for url in urls if url != path.as_uri() and not url.startswith("data:")],
            self.run(_OVERFLOWING, width),
            self.run("return [...document.images].filter(i => !i.naturalWidth).length"),
        )

    def run(self, script, *arguments):
        return self._call("/execute/sync", {"script": script, "args": arguments})

    def screenshot(self, scale=1):
        """The whole page, as a PNG."""
        size = self._devtools("Page.getLayoutMetrics")["cssContentSize"]
        clip = {**size, "scale": scale}
        shot = self._devtools("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        return base64.b64decode(shot["data"])

    def pdf(self):
        a4 = {"paperWidth": 8.27, "paperHeight": 11.69}
        return base64.b64decode(self._devtools("Page.printToPDF", **a4)["data"])

    def close(self):
        self._call("", None, "DELETE")

    def _log(self, kind):
        return [entry["message"] for entry in self._call("/se/log", {"type": kind})]

    def _devtools(self, command, **parameters):
        return self._call("/goog/cdp/execute", {"cmd": command, "params": parameters})

    def _call(self, route, body, method="POST"):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=180)
        try:
            connection.request(method, f"/session{self._session}{route}", json.dumps(body or {}))
            response = connection.getresponse()
            value = json.load(response)["value"]
        finally:
            connection.close()
        assert response.status == 200, value
        return value


@contextmanager
def chromium():
    command = [require_tool("chromedriver"), "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as driver:
        try:
            ports = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
            browser = Browser(int(next(filter(None, ports))[1]))
            try:
                yield browser
            finally:
                browser.close()
        finally:
            driver.terminate()
