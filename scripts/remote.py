"""One visitor of a real server on loopback, who asks for views as `assets/view.js` does."""

import secrets
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from typing import Any

import orjson
import pyarrow as pa


class Remote:
    """A visitor with cookies, who takes the ports in turn, as a load balancer would."""

    def __init__(self, *ports: int) -> None:
        self._ports, self._cookies, self.owner = [*ports], SimpleCookie(), secrets.token_hex(8)

    def send(self, method: str, path: str, body: bytes | None = None) -> tuple[int, bytes]:
        self._ports.append(port := self._ports.pop(0))
        cookies = "; ".join(f"{name}={each.value}" for name, each in self._cookies.items())
        headers = {"Content-Type": "application/json", "Accept-Encoding": "zstd", "Cookie": cookies}
        connection = HTTPConnection("127.0.0.1", port, timeout=120)
        try:
            connection.request(method, path, body, headers)
            answer = connection.getresponse()
            content = answer.read()
        finally:
            connection.close()
        self._cookies.load(answer.headers.get("Set-Cookie", ""))
        if encoding := answer.headers["Content-Encoding"]:
            content = pa.input_stream(pa.py_buffer(content), compression=encoding).read()
        return answer.status, content

    def callback(self, asked: dict[str, Any], kind: str = "") -> dict[str, Any]:
        """The reply of a page's Dash callback. `kind` is "screen-" for the Data page."""
        body = {
            "output": f"{kind}response.data",
            "outputs": {"id": f"{kind}response", "property": "data"},
            "inputs": [{"id": f"{kind}request", "property": "data", "value": asked}],
        }
        status, content = self.send("POST", "/_dash-update-component", orjson.dumps(body))
        reply = (
            orjson.loads(content)["response"][f"{kind}response"]["data"] if status == 200 else {}
        )
        if status != 200 or "fault" in reply:
            raise RuntimeError(f"The server answered {status}: {content[:300]!r}")
        return dict(reply)

    def view(self, page: str, values: dict[str, Any], **more: Any) -> dict[str, Any]:
        return self.callback({"page": page, "values": values, **more, "owner": self.owner})


def shown(reply: dict[str, Any]) -> dict[str, Any]:
    """The properties that a view's answer sets, by part."""
    return {update["name"]: update["props"] for update in reply["updates"]}
