"""A browser's requests, through the real routes and callbacks."""

import json
import re

from tests.viewing import OWNER, finish_jobs

TABLE = "country,sex,year,age,deaths,exposure\n" + "".join(
    f"Atlantis,M,{year},{age},{age - 50},1000\n" for year in (2000, 2001) for age in range(60, 70)
)


class Browser:
    def __init__(self, app, client=None):
        self.client, self.digest = client or app.server.test_client(), ""
        self.client.get("/data").close()

    def callback(self, asking, answering, value, may_fail=False):
        body = {
            "output": f"{answering}.data",
            "outputs": {"id": answering, "property": "data"},
            "inputs": [{"id": asking, "property": "data", "value": value}],
        }
        answer = self.client.post("/_dash-update-component", json=body)
        reply = answer.json["response"][answering]["data"]
        assert may_fail or "fault" not in reply
        return reply

    def do(self, action, subject="", value="", **fields):
        """All that the page would then say."""
        asked = {"page": "/data", "action": action, "subject": subject, "digest": self.digest}
        self.reply = self.callback(
            "screen-request", "screen-response", asked | {"value": value, "fields": fields}
        )
        self.digest = self.reply.get("digest", self.digest)
        return json.dumps(self.reply["parts"], ensure_ascii=False)

    def drop(self, text, name="a.csv"):
        return self.client.put("/data/upload", query_string={"name": name}, data=text)

    def keep(self, text=TABLE, **fields):
        assert self.drop(text).status_code == 200
        self.do("read")
        self.do("keep", **fields)
        return self.reply["population"]

    def sees(self, id):
        """Whether a page, and a download, give the data set. They must agree."""
        asked = {"page": "/surface", "owner": "o" * 16, "values": {"population": id}}
        on_page = f"population={id}&" in self.callback("request", "response", asked).get("link", "")
        with self.client.get(f"/data/download/{id}") as download:
            assert (download.status_code == 200) == on_page
        return on_page

    def sharing_link(self, id):
        return re.search(r"/data/shared/[\w/-]+", self.do("share", id))[0]

    def export(self, kind, link="", **more):
        """Asks again while jobs work on it."""
        order = {"kind": kind, "owner": OWNER, "link": link, **more}
        for _ in range(10):
            answer = self.client.post("/_export", json=order, buffered=True)
            if answer.status_code != 202:
                return answer
            finish_jobs()
        raise AssertionError(f"Still waiting for {answer.json}")
