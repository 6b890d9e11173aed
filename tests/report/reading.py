"""Reads a report without a browser."""

import base64
import json
import zlib
from html.parser import HTMLParser

import numpy as np


class Page(HTMLParser):
    """The tags of a page, the text of each `id`, its findings and its tables' rows."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.by_id, self.findings, self.rows, self.text = [], {}, [], [], ""
        self._open = None, {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self._open = tag, dict(attrs)
        self.tags.append(self._open)
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._open = None, {}

    def handle_data(self, data):
        tag, attrs = self._open
        if "id" in attrs:
            self.by_id[attrs["id"]] = data
        if tag == "li":
            self.findings.append(data)
        if tag in ("td", "th"):
            self.rows[-1].append(data)
        if tag not in ("script", "style"):
            self.text += data

    @property
    def figures(self):
        return [attrs["alt"] for tag, attrs in self.tags if tag == "img"]

    @property
    def first_screen(self):
        return " ".join(self.text.partition("Findings in numbers")[0].split())

    @property
    def pictures(self):
        """The SVG of each figure. Its comments hold the texts, which are drawn as outlines."""
        addresses = [attrs["src"] for tag, attrs in self.tags if tag == "img"]
        return [base64.b64decode(address.partition(",")[2]).decode() for address in addresses]

    @property
    def explorer(self):
        return json.loads(self.by_id["data"])


def unpacked(packed):
    kind = np.dtype(packed["type"])
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["bytes"])), np.uint8)
    return planes.reshape(kind.itemsize, -1).T.copy().view(kind).ravel()
