"""NASA's catalogue, login and archives, on loopback.

Where each shape comes from:

- Paging, its headers, and that several boxes are ANDed by default: CMR's Search API page.
- LP DAAC: a published record of LPCLOUD's (G2822547092), with "Not provided" and a size in MB.
- LAADS: "Not provided" with `SizeInBytes` and MD5, and the name under `Identifiers`, as the users
  of its records report them. GES DISC: its real granule names and addresses, in LP DAAC's shape.
- Downloads: a 303 to a signed address on another host, a redirect to the login page for a token
  that is not valid, and the body of a 403 "EULA Acceptance Failure", all as users report them.
"""

import base64
import contextlib
import hashlib
import json
import math
import os
import re
import threading
import time
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

USER, PASSWORD = "dummy-user", "dummy-password"
GLOBE = (-180, -90, 180, 90)
_VERSIONS = {
    "061": "6.1",
    "006": "6",
    "007": "7",
    "002": "2",
    "021": "2.1",
    "011": "1.1",
    "001": "1",
}


@dataclass
class Granule:
    name: str
    content: Path | bytes
    product: str
    version: str
    provider: str
    start: datetime
    end: datetime
    box: tuple
    size: int
    md5: str

    def read(self):
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()


def _facts(name):
    """Product, version, provider, start and end, from a file's name."""
    product = name.split(".")[0].removesuffix("_NRT")
    if found := re.fullmatch(r"MERRA2_\d+\.tavg1_2d_slv_Nx\.(\d{8})\.nc4", name):
        start = datetime.fromisoformat(found[1])
        return "M2T1NXSLV", "5.12.4", "GES_DISC", start, start + timedelta(seconds=86399)
    if name.endswith(".toy"):
        start = datetime.fromisoformat(name.split(".")[2])
        return product, "1", "LAADS", start, start + timedelta(minutes=5)
    _, day, part, collection = name.split(".")[:4]
    start = datetime.strptime(day, "A%Y%j")
    if product == "MCD12Q1":
        return product, collection, "LPCLOUD", start, start.replace(month=12, day=31)
    if part.startswith("h"):
        return product, collection, "LPCLOUD", start - timedelta(8), start + timedelta(7.999)
    start += timedelta(hours=int(part[:2]), minutes=int(part[2:]))
    if re.fullmatch(r"M.D11_L2|V..21", product):
        return product, collection, "LPCLOUD", start, start + timedelta(minutes=5)
    version = _VERSIONS[collection] + "NRT" * ("NRT" in name)
    return product, version, "LAADS", start, start + timedelta(minutes=5)


class StandIn:
    """`faults` lists what befalls the next requests for a file's name, or for "search".

    `page_sizes` cuts the next pages short, and `bytes_a_second` holds all transfers together.
    The token expires once it has been accepted `token_uses` times.
    """

    def __init__(self):
        self.granules, self.faults, self.page_sizes = {}, {}, []
        self.searches, self.downloads, self.logins_at_bucket = [], Counter(), []
        self.tokens, self.bytes_a_second, self.uncounted = ["dummy-token-0"], None, 0
        self.on_download = lambda name: None
        self.token_uses, self._gate = math.inf, threading.Lock()
        self._link, self._free_at = threading.Lock(), 0.0
        self._servers = [_Server(handler, self) for handler in (_Nasa, _Bucket)]
        self.url, self.bucket = (f"http://127.0.0.1:{s.server_port}" for s in self._servers)

    def __enter__(self):
        for server in self._servers:
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        for server in self._servers:
            server.shutdown()
            server.server_close()

    def environment(self, folder):
        """Points every address and every source of a login here."""
        return {
            "LWCUBE_CMR_URL": f"{self.url}/search",
            "LWCUBE_LOGIN_URL": self.url,
            "EARTHDATA_TOKEN": self.tokens[-1],
            "EARTHDATA_USERNAME": "",
            "EARTHDATA_PASSWORD": "",
            "NETRC": str(Path(folder) / "netrc"),
            "no_proxy": "127.0.0.1",
        }

    def publish(self, *files, box=GLOBE):
        """Paths, or names, which are then their own content."""
        for file in files:
            name, content = (file, file.encode()) if isinstance(file, str) else (file.name, file)
            data = content if isinstance(content, bytes) else content.read_bytes()
            md5 = hashlib.md5(data).hexdigest()
            self.granules[name] = Granule(name, content, *_facts(name), box, len(data), md5)

    def expire_token(self):
        self.tokens.append(f"dummy-token-{len(self.tokens)}")
        self.token_uses = math.inf

    def accepts(self, authorization):
        with self._gate:
            if authorization != f"Bearer {self.tokens[-1]}":
                return False
            self.token_uses -= 1
            if not self.token_uses:
                self.expire_token()
            return True

    def address(self, name):
        g = self.granules[name]
        folder = {
            "LAADS": f"prod-lads/{g.product}",
            "LPCLOUD": f"lp-prod-protected/{g.product}.{g.version}/{Path(name).stem}",
            "GES_DISC": f"data/MERRA2/{g.product}.{g.version}/{g.start:%Y/%m}",
        }[g.provider]
        return f"{self.url}/{folder}/{name}"

    def record(self, g):
        number, url = int(hashlib.md5(g.name.encode()).hexdigest()[:10], 16), self.address(g.name)
        facts = {"Name": "Not provided", "Size": float(f"{g.size / 2**20:.6g}"), "SizeUnit": "MB"}
        identifier = g.name
        if g.provider == "LAADS":
            native = f"LAADS:{number}"
            facts |= {"SizeInBytes": g.size, "Checksum": {"Algorithm": "MD5", "Value": g.md5}}
        elif g.provider == "LPCLOUD":
            native = identifier = Path(g.name).stem
        else:
            native = f"{g.product}.{g.version}:{g.name}"
        times = {"BeginningDateTime": g.start, "EndingDateTime": g.end}
        return {
            "meta": {
                "concept-type": "granule",
                "concept-id": f"G{number}-{g.provider}",
                "native-id": native,
                "provider-id": g.provider,
                "format": "application/echo10+xml",
                "revision-id": 1,
            },
            "umm": {
                "GranuleUR": native,
                "CollectionReference": {"ShortName": g.product, "Version": g.version},
                "TemporalExtent": {
                    "RangeDateTime": {k: f"{t:%FT%T}.000Z" for k, t in times.items()}
                },
                "DataGranule": {
                    "DayNightFlag": "Night" if g.start.hour >= 21 else "Day",
                    "Identifiers": [
                        {"Identifier": identifier, "IdentifierType": "ProducerGranuleId"}
                    ],
                    "ArchiveAndDistributionInformation": [facts],
                },
                "RelatedUrls": [
                    {"Type": "GET DATA", "URL": url},
                    {"Type": "GET DATA VIA DIRECT ACCESS", "URL": f"s3:/{urlsplit(url).path}"},
                    {"Type": "VIEW RELATED INFORMATION", "URL": f"{url}.cmr.xml"},
                ],
            },
        }

    def matches(self, query):
        first, last = (datetime.fromisoformat(t[:-1]) for t in query["temporal"][0].split(","))
        boxes = [tuple(map(float, box.split(","))) for box in query["bounding_box[]"]]
        combine = any if query.get("options[bounding_box][or]") == ["true"] else all
        found = [
            g
            for g in list(self.granules.values())
            if g.product == query["short_name"][0] and g.start <= last and g.end >= first
            if combine(_overlap(g.box, box) for box in boxes)
        ]
        return sorted(found, key=lambda g: (g.start, g.name), reverse="sort_key" in query)

    def next_fault(self, name):
        return self.faults[name].pop(0) if self.faults.get(name) else None

    def pace(self, size):
        if self.bytes_a_second:
            with self._link:
                # A sleep that overruns by a little is made up for, and an idle link is not.
                self._free_at = max(self._free_at, time.monotonic() - 0.02)
                due = self._free_at = self._free_at + size / self.bytes_a_second
            time.sleep(max(due - time.monotonic(), 0))


def _overlap(a, b):
    across = (a[0] <= b[2]) + (b[0] <= a[2]) >= (1 if b[0] > b[2] else 2)
    return across and a[1] <= b[3] and b[1] <= a[3]


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, handler, nasa):
        super().__init__(("127.0.0.1", 0), handler)
        self.nasa = nasa


class _Handler(BaseHTTPRequestHandler):
    def handle(self):
        with contextlib.suppress(ConnectionError):  # a client that was killed, or gave up
            super().handle()

    def reply(self, status, body=b"", headers=(), length=None):
        kind = "application/json" if isinstance(body, dict) else "text/html"
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        self.send_response(status)
        always = {"Content-Type": kind, "Content-Length": length or len(body)}
        for key, value in (always | dict(headers)).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body)

    def misbehaved(self, fault):
        """The faults that any server may have: a status, with any Retry-After, or silence."""
        if fault == "silent":
            time.sleep(1.5)
        elif isinstance(fault, int):
            self.reply(fault, b"<html>Try again</html>")
        elif isinstance(fault, tuple):
            self.reply(fault[0], {"errors": ["Rate exceeded"]}, {"Retry-After": fault[1]})
        else:
            return False
        return True

    def log_message(self, *_):
        pass


class _Nasa(_Handler):
    def do_POST(self):
        account = base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
        if self.path != "/api/users/find_or_create_token":
            self.reply(404)
        elif self.headers["Authorization"] == f"Basic {account}":
            token = self.server.nasa.tokens[-1]
            self.reply(
                200, {"access_token": token, "token_type": "Bearer", "expiration_date": "1/1/2099"}
            )
        else:
            self.reply(
                401,
                {"error": "invalid_credentials", "error_description": "Invalid user credentials"},
            )

    def do_GET(self):
        url = urlsplit(self.path)
        if url.path == "/search/granules.umm_json":
            self.search(parse_qs(url.query))
        elif url.path.startswith("/oauth"):
            self.reply(401, b"HTTP Basic: Access denied.")
        else:
            self.send_on(url.path.rpartition("/")[2])

    def search(self, query):
        nasa = self.server.nasa
        nasa.searches.append(query)
        if self.misbehaved(fault := nasa.next_fault("search")):
            return
        found = nasa.matches(query)
        size = nasa.page_sizes.pop(0) if found and nasa.page_sizes else int(query["page_size"][0])
        if fault == "timed out":
            found = found[: len(found) // 2]
        after = json.loads(self.headers["CMR-Search-After"] or '["", 0]')[1]
        page, hits = found[after : after + size], len(found) + nasa.uncounted
        headers = {"CMR-Hits": hits} | ({"CMR-Timed-Out": "true"} if fault == "timed out" else {})
        if page:
            headers["CMR-Search-After"] = json.dumps([page[-1].provider.lower(), after + len(page)])
        self.reply(200, {"hits": hits, "took": 9, "items": list(map(nasa.record, page))}, headers)

    def send_on(self, name):
        nasa = self.server.nasa
        if not nasa.accepts(self.headers["Authorization"]):
            self.reply(302, headers={"Location": f"{nasa.url}/oauth/authorize?client_id=dummy"})
        elif nasa.faults.get(name) == ["terms"]:
            link = f"{nasa.url}/approve_app?client_id=dummy"
            why = {"error_description": "EULA Acceptance Failure", "resolution_url": link}
            self.reply(403, {"status_code": 403, **why})
        elif name not in nasa.granules:
            self.reply(404)
        else:
            signed = f"{nasa.bucket}/{name}?A-userid={USER}&Signature=dummy-signature"
            self.reply(303, headers={"Location": signed})


class _Bucket(_Handler):
    def do_GET(self):
        nasa, name = self.server.nasa, urlsplit(self.path).path[1:]
        if self.headers["Authorization"]:
            nasa.logins_at_bucket.append(self.headers["Authorization"])
        if self.misbehaved(fault := nasa.next_fault(name)):
            return
        if fault == "page":
            self.reply(200, b"<html>Down for maintenance</html>")
            return
        nasa.on_download(name)
        body = nasa.granules[name].read()
        length = len(body)
        if fault == "flipped":
            body = body[:-1] + bytes([body[-1] ^ 1])
        elif fault in ("cut", "dropped"):
            body = body[: len(body) * 91 // 100]
            length = len(body) if fault == "cut" else length
        else:
            nasa.downloads[name] += 1
        self.reply(200, b"", {"Content-Type": "binary/octet-stream"}, length)
        view = memoryview(body)
        for start in range(0, len(body), 1 << 19):
            nasa.pace(len(block := view[start : start + (1 << 19)]))
            self.wfile.write(block)


def size_of(folder):
    """The bytes under a folder whose files come and go."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                total += os.lstat(os.path.join(parent, name)).st_size
    return total


@contextlib.contextmanager
def serving(monkeypatch, folder):
    """A stand-in that this process's lwcube is pointed at, with no pauses between tries."""
    with StandIn() as nasa:
        for name, value in nasa.environment(folder).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr("lwcube._inputs.archive.service.PAUSES", (0, 0, 0))
        yield nasa
        assert not nasa.logins_at_bucket
